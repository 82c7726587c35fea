# The work of impute.py in mice: impute.R FILE OUT
suppressMessages(library(mice))
given <- commandArgs(trailingOnly = TRUE)
table <- read.csv(given[1], stringsAsFactors = TRUE)

started <- Sys.time()
chain <- mice(table, m = 1, maxit = 10, method = "pmm", donors = 8, printFlag = FALSE, seed = 0)
filled <- complete(chain)
seconds <- difftime(Sys.time(), started, units = "secs")

write.csv(filled[colSums(is.na(table)) > 0], given[2], row.names = FALSE)
cat(seconds, "\n")
