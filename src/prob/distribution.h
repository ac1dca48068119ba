// Probability distributions: their tails, densities, quantiles and draws.
#ifndef MAYER_DISTRIBUTION_H
#define MAYER_DISTRIBUTION_H

#include "prob/random.h"

#include <stdbool.h>
#include <stddef.h>

enum { DISTRIBUTION_MOST_PARAMETERS = 3 };

// P(X <= x), P(X > x), and the density or mass at x.
typedef enum { DISTRIBUTION_CDF, DISTRIBUTION_SF, DISTRIBUTION_PDF } distribution_measure;

typedef enum {
  DISTRIBUTION_REAL,
  DISTRIBUTION_POSITIVE,
  DISTRIBUTION_DEGREES,
  DISTRIBUTION_NONNEGATIVE,
  DISTRIBUTION_PROBABILITY,
  DISTRIBUTION_WHOLE,
  DISTRIBUTION_COUNT
} distribution_domain;

typedef struct {
  const char *name;
  distribution_domain domain;
  double fallback; // NaN where the parameter must be given
} distribution_parameter;

typedef struct distribution distribution;

typedef struct {
  const char *name;
  // Sees only a finite x that is not below `lowest`, and a whole one if the family is discrete.
  double (*measure)(const distribution *d, double x, distribution_measure what);
  double (*draw)(random_state *g, const double *parameters);
  distribution_parameter parameters[DISTRIBUTION_MOST_PARAMETERS];
  double lowest, highest; // what the support lies within, whatever the parameters
  bool discrete;
  bool interval; // the two parameters are the ends of the support
  // Optional: the x whose lower or upper tail is p, for 0 < p <= 1/2.
  double (*invert)(const distribution *d, double p, bool upper);
} distribution_family;

struct distribution {
  const distribution_family *family;
  double parameters[DISTRIBUTION_MOST_PARAMETERS];
  size_t terms; // of a weighted chi-square, whose weights are positive
  const double *weights, *ncps;
};

// Ended by a NULL name.
extern const distribution_family distribution_families[];

// The sum of weights[i] * chisq(1, ncps[i]). It has no parameters, and no `draw`.
extern const distribution_family distribution_weighted_chisq;

// What a value outside the domain should have been, such as "positive"; NULL for a value inside.
const char *distribution_domain_fault(distribution_domain domain, double value);

// These give NaN for a NaN, and where the value cannot be computed.
double distribution_measure_at(const distribution *d, double x, distribution_measure what);

// The least x with P(X <= x) >= p, or with P(X > x) <= p if `upper`.
double distribution_quantile(const distribution *d, double p, bool upper);

#endif
