local new_generator = require "mayer.native.random"

--- A source of random numbers. Its distributions take the same parameters as those of `mayer.dist`.
---@class mayer.Generator
---@field normal fun(self, mean: number?, sd: number?): number standard by default
---@field uniform fun(self, low: number?, high: number?): number strictly between 0 and 1 by default
---@field integer fun(self, low: integer, high: integer?): integer with one argument n, from 1 to n
---@field t fun(self, df: number): number Student's t
---@field chisq fun(self, df: number, ncp: number?): number with mean df + ncp
---@field f fun(self, df1: number, df2: number, ncp: number?): number a ratio of mean squares
---@field lognormal fun(self, meanlog: number?, sdlog: number?): number exp of a normal draw
---@field logistic fun(self, location: number?, scale: number?): number standard by default
---@field exponential fun(self, rate: number?): number with mean 1 / rate
---@field gamma fun(self, shape: number, rate: number?): number with mean shape / rate
---@field beta fun(self, a: number, b: number): number with mean a / (a + b)
---@field poisson fun(self, mean: number): integer a count whose variance is its mean
---@field binomial fun(self, trials: integer, p: number): integer a number of successes
---@field negbin fun(self, size: number, mean: number): integer a count with variance mean + mean^2 / size
---@field column fun(self, n: integer, name: string, ...): mayer.Column n draws; a parameter may be a column
---@field sample fun(self, from: any, count: integer?, replace: boolean?): any draws from a list, a column or 1..n
---@field shuffle fun(self, from: any): any a copy of a list, a column or 1..n, in random order

--- A generator that gives the same numbers for the same seed on every platform. The streams of one seed are
--- independent: give each replication of a simulation its own.
---@param seed integer
---@param stream integer? 0 by default
---@return mayer.Generator
return function(seed, stream)
  return new_generator(seed, stream)
end
