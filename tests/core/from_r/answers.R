# Writes answers.json: a drawn table, new rows beyond its range, and R's fit of each formula.
# Run it in this folder: Rscript answers.R
library(splines)
library(jsonlite)
set.seed(1)
draw <- function(n, reach) data.frame(
  x = round(runif(n, 5 - 4 * reach, 5 + 4 * reach), 2), z = round(rnorm(n), 2), n = sample(5:20, n, TRUE),
  k = sample(c(4, 6, 8), n, TRUE), g = sample(c("a", "b", "c"), n, TRUE), h = sample(c("a", "b"), n, TRUE),
  tied = rpois(n, 0.6) * sample(1:3, n, TRUE), gappy = ifelse(runif(n) < 0.25, NA, round(rnorm(n), 2)))
rows <- transform(draw(80, 1), y = round(5 + sin(x) + z / 2 + rnorm(80, sd = 0.5), 2), s = rbinom(80, n, plogis(z)))
rows$f <- rpois(80, 4)
new <- draw(8, 1.2)
new$x[1:2] <- c(0.2, 11)

# Where R takes a statistic from the new rows, or has no level for them, only the fit is compared.
fit_only <- c(
  "y ~ poly(scale(x), 2) + I(scale(z)^2)", "y ~ I(x - mean(x)) + I(z / sd(z)) + I(x > median(x))",
  "y ~ cut(x, 4) + gappy", "y ~ cut(x, quantile(x))", "y ~ relevel(cut(x, 3), ref = 2)",
  "y ~ cut(x, quantile(x, 0:3 / 3), include.lowest = TRUE)", "y ~ factor(k, levels = c(8, 4)) + x",
  "y ~ cut(n, c(min(n), 10, max(n)), include.lowest = T, right = F)", "y ~ (. - s - f - g - h - tied - k)^9")
gaussian <- c(
  "y ~ g/x", "y ~ g/(x + z) - 1", "y ~ (g + h)/x", "y ~ g * h/x", "y ~ g + x %in% g", "y ~ factor(k)/h/z",
  "y ~ (x + z + g + n)^3", "y ~ (x + z + h)^2 - x:z",
  "y ~ relevel(factor(k), ref = '6')", "y ~ relevel(as.factor(k), 3)",
  "y ~ factor(g, levels = c('c', 'a', 'b'), labels = c('low', 'mid', 'high'))",
  "y ~ cut(x, c(0, 2, 6, Inf), right = FALSE)", "y ~ cut(n, seq(0, 20, by = 5), labels = c('d', 'c', 'b', 'a'))",
  "1/y ~ log(x, 2) + log10(n) + exp(-z) + abs(z) + sin(2 * pi * x) + pmin(x, 6, n) + pmax(z, 0)",
  "y^2 ~ I(n %% 3) + I(n %/% 4) + round(x, 1) + floor(z) + as.numeric(z > 0)",
  "y ~ I(k %in% c(4, 8)) + I(g == h) + I(g >= 'b') + I(!(z > 0) | n != 7)", "y ~ x:I(z > 0)", "y ~ 0 + I(z > 0)",
  "y ~ ifelse(z > 0, log(z), 0)", "y ~ ifelse(z > 1, 'high', ifelse(z > 0, g, 'low'))",
  "y ~ I(gappy > 0)", "y ~ I(gappy > 0 & z > 0)", "y ~ I(gappy > 0 | z > 0)", "y ~ ifelse(z > 0, gappy, 0)",
  "y ~ is.na(gappy) + ifelse(is.na(gappy), 0, gappy)", "y ~ ifelse(n == 7, NA, n)",
  "scale(y) ~ scale(x) * scale(z, scale = FALSE) + scale(n, center = FALSE) + gappy",
  "y ~ poly(x, 4) + gappy", "y ~ poly(x, degree = 2, raw = T) * h",
  "y ~ bs(x)", "y ~ bs(x, df = 6) + gappy", "y ~ splines::bs(x, knots = c(3, 6), degree = 1)",
  "y ~ bs(x, 5, intercept = TRUE) - 1", "y ~ bs(x, 5, Boundary.knots = c(2, 8))",
  "y ~ ns(x, 1)", "y ~ ns(x, 2)", "y ~ ns(x, 3)", "y ~ ns(x, df = 7) + gappy", "y ~ 0 + ns(x, 4, intercept = TRUE)",
  "y ~ ns(x, knots = c(4, 6), Boundary.knots = c(2, 8)) * h", "y ~ ns(gappy, 3)", "y ~ ns(tied, 3)", "y ~ bs(tied, 5)")
binomial <- c("cbind(s, n - s) ~ z", "cbind(s, f) ~ z", "cbind(s, 20 - s) ~ z", "y > 5 ~ z", "factor(y > 5) ~ z")
poisson <- c("s ~ z + offset(log(n))", "s ~ offset(log(n)) + offset(z / 2) + offset(log(n))")

answer <- function(formula, family) {
  model <- suppressWarnings(glm(as.formula(formula), family, rows, control = list(epsilon = 1e-9)))
  linear <- if (!formula %in% fit_only) unname(suppressWarnings(predict(model, new)))
  list(formula = formula, family = family, n_obs = nobs(model), deviance = deviance(model),
       coef = I(unname(coef(model))), linear = linear)
}
cases <- c(lapply(c(fit_only, gaussian), answer, "gaussian"), lapply(binomial, answer, "binomial"),
           lapply(poisson, answer, "poisson"))
json <- function(value) toJSON(value, dataframe = "columns", digits = I(11), na = "null", null = "null", auto_unbox = TRUE)
lines <- paste(sapply(cases, json), collapse = ",\n")
cat(sprintf('{"r":"%s",\n"rows":%s,\n"new":%s,\n"cases":[\n%s]}\n', getRversion(), json(rows), json(new), lines),
    file = "answers.json")
