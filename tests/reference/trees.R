# Makes trees.csv: data sets, with rpart's predictions. Run it in this folder: Rscript trees.R
library(rpart)
set.seed(1)
sets <- lapply(1:10, function(set) {
  d <- data.frame(set, activity = sample(0:3, 100, TRUE), sitting = sample(0:2, 100, TRUE),
    retired = rbinom(100, 1, 0.3), age = sample(30:70, 100, TRUE), train = 1:100 <= 82)
  d$y <- round(1.5 - 0.2 * d$activity + 0.3 * (d$sitting == 2) + rnorm(100, sd = 0.4), 5)
  for (cp in c(0.01, 0.03, 0.05, 0.07)) {
    fit <- rpart(y ~ activity + sitting + retired + age, d[d$train, ], cp = cp)
    d[[paste0("cp", cp)]] <- round(predict(fit, d), 6)
  }
  d
})
write.csv(do.call(rbind, sets), "trees.csv", row.names = FALSE)
