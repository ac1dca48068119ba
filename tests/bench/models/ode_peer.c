// Absorption and saturable elimination, compiled for deSolve.
static double p[3]; // Vm, Km, ka

void setup(void (*take)(int *, double *)) { take(&(int){3}, p); }

void rates(const int *count, const double *t, const double *a, double *slope, const double *out, const int *ip) {
  (void)count, (void)t, (void)out, (void)ip;
  slope[0] = -p[2] * a[0];
  slope[1] = p[2] * a[0] - p[0] * a[1] / (p[1] + a[1]);
}
