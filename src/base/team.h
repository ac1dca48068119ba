// How many threads to give a piece of parallel work. It ends only when all of them have run, so one that must wait for
// a core holds up the rest, for longer than most passes take.
#ifndef MAYER_TEAM_H
#define MAYER_TEAM_H

// At most `wanted`, and no more than the cores that other programs leave idle at this moment. OMP_DYNAMIC=false asks
// for `wanted` always. Call it just before each parallel region.
int team_size(int wanted);

// The same for a machine with this many cores and running threads, of which `own` may be the caller's.
int team_size_among(int wanted, long cores, long running, long own);

#endif
