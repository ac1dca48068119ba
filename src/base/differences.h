// The slope of a function that gives values alone.
#ifndef MAYER_DIFFERENCES_H
#define MAYER_DIFFERENCES_H

typedef struct {
  double slope; // NaN where the function has no values on both sides
  double doubt; // how far any one-sided slope may lie from it; infinite where the differences did not settle
} difference_slope;

// Central differences with shrinking steps and Richardson's extrapolation, so that x need not have any scale.
// The first step is `reach` times the larger of |x| and 1.
difference_slope differences_slope(double (*function)(void *context, double x), void *context, double x, double reach);

#endif
