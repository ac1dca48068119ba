// Dates and times as ISO 8601 text.
#ifndef MAYER_DATA_CALENDAR_H
#define MAYER_DATA_CALENDAR_H

#include <stddef.h>

// CALENDAR_TIME is a value shown as a time of day, which may be a duration or a whole timestamp.
typedef enum { CALENDAR_NONE, CALENDAR_DATE, CALENDAR_DATE_TIME, CALENDAR_DURATION, CALENDAR_TIME } calendar_kind;

enum { CALENDAR_SIZE = 48, SECONDS_A_DAY = 86400 };

// Writes the moment so many seconds after `origin`, which is in seconds from 1970, to the millisecond and in under
// CALENDAR_SIZE bytes. A duration has no origin, and a time of day counts as one if it is below a year.
// A date shows its time too, if it has one. Returns the number of bytes, or 0 outside the years 1 to 9999.
size_t calendar_format(double seconds, double origin, calendar_kind kind, char *text);

#endif
