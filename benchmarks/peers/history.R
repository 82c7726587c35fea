# The work of history.py in data.table: history.R FILE OUT ID MONTH STATUS ENDING FORM
suppressMessages(library(data.table))
setDTthreads(0)
given <- commandArgs(trailingOnly = TRUE)
places <- as.integer(given[3:6])
form <- given[7]

started <- proc.time()
file <- if (endsWith(given[1], ".zip")) unzip(given[1], exdir = tempdir()) else given[1]
rows <- fread(
  file, sep = "|", header = FALSE, showProgress = FALSE,
  select = setNames(c("character", "integer", "character", "integer"), paste0("V", places)),
  col.names = c("loan_id", "month", "status", "ending")
)
if (form == "MMYYYY") rows[, month := month %% 10000L * 100L + month %/% 10000L]
codes <- unique(rows$status)
rows[, late := suppressWarnings(as.integer(codes))[chmatch(status, codes)]]
rows[ending %in% c(2L, 3L, 9L), late := 6L]
loans <- rows[, .(months = .N, last = max(month), late = max(late, na.rm = TRUE)), by = loan_id]
loans <- loans[, .(loan_id, months, last, d90 = late >= 3, d180 = late >= 6)]
taken <- proc.time() - started

fwrite(loans, given[2])
cat(taken[["elapsed"]], taken[["user.self"]] + taken[["sys.self"]], "\n")
