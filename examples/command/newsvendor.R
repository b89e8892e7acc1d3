# Many replications of a bakery's week in one start of R:
#
#     Rscript newsvendor.R SHEET RESULTS
#
# The sheet has a row for each replication. Each result is written as soon as it is known, so that
# a crash loses no finished row.

files <- commandArgs(trailingOnly = TRUE)
sheet <- read.csv(files[1])

daily_cost <- function(loaves, mean_demand, sd) {
  demand <- pmax(0, rnorm(7, mean_demand, sd))
  mean(pmax(0, loaves - demand) + 3 * pmax(0, demand - loaves))
}

results <- file(files[2], "w")
writeLines("id,value", results)
for (i in seq_len(nrow(sheet))) {
  set.seed(sheet$seed[i])
  cost <- daily_cost(sheet$alternative[i], sheet$mean[i], sheet$sd[i])
  writeLines(sprintf("%s,%.17g", sheet$id[i], cost), results)
  flush(results)
}
close(results)
