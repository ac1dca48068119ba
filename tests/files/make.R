# Writes this folder's Stata, SPSS and SAS files with haven: Rscript tests/files/make.R, from the project's root.
library(haven)
setwd("tests/files")
common <- tibble::tibble(
  wage = structure(c(0.1, NA, 1e300 / 7e295), label = "Hourly wage"),
  name = c("Zo\u00eb", "", "Bo"),
  day = as.Date(c("1959-12-31", "2024-02-29", NA)),
  moment = as.POSIXct(c("2001-02-03 04:05:06", NA, "1970-01-01 00:00:00"), tz = "UTC"))
answers <- c(no = 0, yes = 1)
stata <- cbind(common, union = labelled(c(1, tagged_na("a"), 2), c(answers, refused = tagged_na("a"))))
spss <- cbind(common, union = labelled_spss(c(1, 99, 2), answers, na_values = 99))
write_dta(stata, "survey.dta", version = 14)
write_dta(stata[-2], "old.dta", version = 10)
write_sav(spss, "survey.sav")
write_sav(spss, "survey.zsav", compress = "zsav")
write_sas(common, "survey.sas7bdat")
write_xpt(common, "survey.xpt")

shown <- function(value, ...) structure(value, ...)
# Stata's %tC counts leap seconds: these are the seconds around the last of them, which R's own table dates.
leaps <- length(.leap.seconds)
new_year <- as.numeric(difftime(.leap.seconds[leaps], as.POSIXct("1960-01-01", tz = "UTC"), units = "secs")) + leaps
long <- tibble::tibble(text = c(strrep("north ", 400), "", strrep("north ", 400)), id = 1:3, other = c("a", "b", strrep("z", 2100)),
  clock = shown((new_year + -2:0) * 1000, format.stata = "%tC"))
for (version in 13:15) write_dta(long, sprintf("long%d.dta", version + 104), version = version)
day <- 23435
formats <- c(MMDDYYD = day, DDMMYYP = day, YYMMDDS = day, WEEKDATX = day, DTDATE = day * 86400 + 60, TIMEAMPM = 45000,
  TOD = day * 86400 + 60, DOLLAR = 5)
write_xpt(tibble::as_tibble(Map(function(name, value) shown(value, format.sas = paste0(name, "10")), names(formats), formats)),
  "formats.xpt", name = "FORMATS", version = 5)
