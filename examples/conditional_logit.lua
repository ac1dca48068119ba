-- How 210 people chose between four ways to travel (Greene and Hensher, 1997). Each has a row for each way.
local mayer = require "mayer"

local fit = mayer.mle{
  data = (arg[0]:match(".*/") or "./") .. "data/panels/travel.csv",
  panel = "person",
  define = { utility = 'air * (mode == "air") + train * (mode == "train") + bus * (mode == "bus")'
    .. " + b_wait * wait + b_cost * gcost" },
  loglik = "chosen * logsoftmax(utility)",
  start = { air = 0, train = 0, bus = 0, b_wait = 0, b_cost = 0 },
}
print(fit)
print(mayer.delta(fit, "60 * b_wait / b_cost")) -- what people would pay to wait an hour less

local trip = mayer.frame{ person = { 1, 1, 1 }, mode = { "air", "train", "car" }, wait = { 60, 30, 0 },
  gcost = { 100, 90, 80 } }
trip.share = fit:predict(trip, { of = "exp(logsoftmax(utility))" })
print(trip)
