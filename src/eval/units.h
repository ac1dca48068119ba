// The operations between a block's rows and its units. None may write over its operand.
#ifndef MAYER_UNITS_H
#define MAYER_UNITS_H

#include "frame.h"

void units_spread(double *rows, const double *units, const lanes *on);
void units_total(double *units, const double *rows, const lanes *on);
void units_largest(double *units, const double *rows, const lanes *on);

// A slope that `is_uniform` is one number. `carry` passes from block to block.
void units_recur(double *rows, const double *slope, const double *offset, bool is_uniform, double *carry,
                 const lanes *on);

#endif
