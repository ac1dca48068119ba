#include "data/calendar.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

size_t calendar_format(double seconds, double origin, calendar_kind kind, char *text) {
  if (kind == CALENDAR_TIME) kind = seconds < 366.0 * SECONDS_A_DAY ? CALENDAR_DURATION : CALENDAR_DATE_TIME;
  if (kind != CALENDAR_DURATION) seconds += origin;
  if (!(seconds >= -62135596800.0 && seconds < 253402300799.0)) return 0;
  long long total = llround(seconds * 1000), day = SECONDS_A_DAY * 1000LL, within = (total % day + day) % day;
  int size = 0;
  if (kind == CALENDAR_DURATION) {
    within = llabs(total);
    if (total < 0) text[size++] = '-';
  } else {
    time_t midnight = (time_t)((total - within) / 1000);
    struct tm date;
    if (!gmtime_r(&midnight, &date)) return 0;
    size = snprintf(text, CALENDAR_SIZE, "%04d-%02d-%02d", date.tm_year + 1900, date.tm_mon + 1, date.tm_mday);
    if (kind == CALENDAR_DATE && within == 0) return (size_t)size;
    text[size++] = ' ';
  }
  size += snprintf(text + size, (size_t)(CALENDAR_SIZE - size), "%02lld:%02lld:%02lld.%03lld", within / 3600000,
                   within / 60000 % 60, within / 1000 % 60, within % 1000);
  return (size_t)size - (within % 1000 == 0 ? 4 : 0);
}
