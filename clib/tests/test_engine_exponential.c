// rq_exp against the C library's exp in extended precision.
#include <float.h>

#include "check.h"
#include "engine/numerics/exponential.h"

static double ulps(double x) {
    long double exact = expl(x);
    double spacing = nextafter((double)exact, INFINITY) - (double)exact;
    return (double)(fabsl(rq_exp(x) - exact) / spacing);
}

int main(void) {
    double worst = 0;
    for (int i = -500000; i <= 500000; i++) {
        worst = rq_max(worst, rq_max(ulps(i * 4.000001e-6), ulps(i * 1.45e-3 - 16)));
    }
    CHECK(worst < (LDBL_MANT_DIG > DBL_MANT_DIG ? 1 : 2));
    CHECK(rq_exp(0) == 1 && rq_exp(1e-300) == 1);
    CHECK(isfinite(rq_exp(709.78)) && rq_exp(-745) > 0);
    CHECK(isinf(rq_exp(709.79)) && isinf(rq_exp(1e300)) && isinf(rq_exp(INFINITY)));
    CHECK(rq_exp(-746) == 0 && rq_exp(-1e300) == 0 && rq_exp(-INFINITY) == 0);
    CHECK(isnan(rq_exp(NAN)));
    return 0;
}
