// The length of a polynomial path.
#ifndef RETQSS_FIELDS_ARC_LENGTH_H
#define RETQSS_FIELDS_ARC_LENGTH_H

// The integral from 0 to `span` of |slopes[0] + slopes[1] t + slopes[2] t^2|, to rounding.
double rq_arc_length(const double slopes[3][3], double span);

#endif
