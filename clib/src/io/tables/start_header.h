// What the titles above the rows of a start file say about its columns.
#ifndef RETQSS_IO_TABLES_START_HEADER_H
#define RETQSS_IO_TABLES_START_HEADER_H

#include "io/tables/table.h"

// A column's role is x, y, z, vx, vy or vz, from 0, or else the volume's ID.
enum { RQ_START_COORDINATES = 6, RQ_START_VOLUME = 6, RQ_START_ROLES };

typedef struct {
    rq_row row;
    int count;                   // of its columns
    int named;                   // how many of the coordinates it names
    int columns[RQ_START_ROLES]; // -1 for a role that it does not name
    bool names_twice;            // whether two columns have an equal claim to a coordinate
} rq_start_header;

rq_start_header rq_start_header_of(const rq_text *table, rq_row row);

#endif
