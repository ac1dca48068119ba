// A team takes only the cores that other programs leave idle.
#include "check.h"

#include "base/team.h"

int main(void) {
  CHECK(team_size_among(2, 2, 1, 1) == 2);   // alone
  CHECK(team_size_among(2, 2, 2, 2) == 2);   // its own second thread is spinning
  CHECK(team_size_among(2, 2, 2, 1) == 1);   // beside one busy process
  CHECK(team_size_among(2, 2, 3, 2) == 1);   // one that has just begun
  CHECK(team_size_among(8, 8, 4, 1) == 5);   // beside three
  CHECK(team_size_among(2, 64, 30, 1) == 2); // with a share of a large machine
  CHECK(team_size_among(4, 4, 90, 4) == 1);
  CHECK(team_size_among(4, 4, 0, 1) == 4); // where the system does not say
  CHECK(team_size(1) == 1 && team_size(3) >= 1 && team_size(3) <= 3);
  return check_status();
}
