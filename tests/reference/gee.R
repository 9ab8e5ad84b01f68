# Makes gee_data.csv and geepack's answers in gee.json. Run it in this folder: Rscript gee.R
library(geepack)
set.seed(1)
series <- function(n, rho) as.numeric(arima.sim(list(ar = rho), n)) * sqrt(1 - rho^2)
d <- do.call(rbind, lapply(1:30, function(id) {
  # Person 1 has every day, because geeglm closes up a gap that everyone shares.
  day <- if (id == 1) 1:25 else sort(sample(25, if (id <= 4) 1 else sample(5:22, 1)))
  n <- length(day)
  x <- rnorm(n)
  e <- series(25, 0.6)[day] + rnorm(1, sd = 0.4)
  data.frame(id, day, x, w = runif(n, 0.5, 3), gaussian = 1 + 0.5 * x + e,
    poisson = rpois(n, exp(0.2 + 0.3 * x + 0.6 * e)), binomial = rbinom(n, 1, plogis(x + 1.5 * e)),
    negative = x + series(25, -0.6)[day], tiny = 0.01 + 0.001 * (x + e))
}))
write.csv(signif(d, 6), "gee_data.csv", row.names = FALSE)
d <- read.csv("gee_data.csv")

cases <- expand.grid(y = c("gaussian", "poisson", "binomial", "negative", "tiny"),
  corr = c("independence", "exchangeable", "ar1"), weighted = c(FALSE, TRUE), stringsAsFactors = FALSE)
answers <- lapply(seq_len(nrow(cases)), function(i) with(cases[i, ], {
  family <- if (y %in% c("poisson", "binomial")) y else "gaussian"
  d$outcome <- d[[y]]
  d$weight <- if (weighted) d$w else 1
  fit <- suppressWarnings(geeglm(outcome ~ x, get(family), d, weights = weight, id = id, waves = day,
    corstr = corr, control = geese.control(epsilon = 1e-10, maxit = 200)))$geese
  list(y = y, family = family, corr = corr, weighted = weighted, params = unname(fit$beta),
    bse = sqrt(diag(fit$vbeta)), scale = unname(fit$gamma), alpha = sum(fit$alpha))
}))
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = I(9), pretty = TRUE), "gee.json")
