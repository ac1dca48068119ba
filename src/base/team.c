#include "base/team.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static long online_cores; // 0 where the team is not to follow the load

static void count_cores(void) {
  const char *dynamic = getenv("OMP_DYNAMIC");
  online_cores = dynamic && (*dynamic == 'f' || *dynamic == 'F') ? 0 : sysconf(_SC_NPROCESSORS_ONLN);
}

// The threads that are running or ready to, which Linux gives as in "0.20 0.18 0.12 3/80 11206"; or else 0.
static long running_threads(void) {
  char text[128];
  int file = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  ssize_t size = read(file, text, sizeof text - 1);
  close(file);
  text[size > 0 ? size : 0] = 0;
  const char *count = strchr(text, '/');
  while (count && count > text && count[-1] != ' ') count--;
  return count ? strtol(count, NULL, 10) : 0;
}

int team_size_among(int wanted, long cores, long running, long own) {
  long idle = cores - (running > own ? running - own : 0);
  return idle >= wanted ? wanted : idle > 1 ? (int)idle : 1;
}

int team_size(int wanted) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  static _Thread_local int last = 1; // OpenMP's threads spin for a while after their work, and so count as running
  if (wanted <= 1) return 1;
  pthread_once(&once, count_cores);
  last = online_cores > 0 ? team_size_among(wanted, online_cores, running_threads(), last) : wanted;
  return last;
}
