-- What needs whole columns, what the ranks take turns at, and the world outside.
local mayer = require "mayer"
local show = dofile "tests/mpi/show.lua"

local d = show.data "puromycin"
local options = { data = d, model = "rate ~ Vm * conc / (K + conc)", start = { Vm = 200, K = 0.1 } }
local fit = mayer.nls(options)
print(fit)
print(d:sort("-conc", "rate"))
print(d:group_by("state"):summarize{ n = "count", middle = "median(rate)" })
print(d:filter(function(r) return r.rate > 150 end))
for number, row in d:rows() do show.values("row", number, row.state, row.rate) end
show.values("list", table.unpack(d:lag("rate", 1, { by = "conc" }):list()))
show.column("differences", d.rate:slice(2) - d.rate:slice(1, #d - 1))
show.column("shuffled", mayer.random(1):shuffle(d.rate))
show.column("distribution", mayer.dist.normal(100, 50):cdf(d.rate))
show.fit("runs", mayer.hartley_booker{ data = d, model = options.model, start = options.start,
  groups = { by = "conc", count = 3 } })
show.fit("found start", mayer.nls{ data = d, model = options.model })
print((select(2, mayer.nls{ data = d, model = options.model, start = options.start, by = "state" })))

local firms = show.data "grunfeld"
local tied = mayer.nls{ data = firms, panel = "firm", model = "invest ~ m", initial = { e = 0 }, vcov = "sandwich",
  define = { m = "b * value + rho * lag(invest) + theta * lag(e)", e = "invest - m" },
    start = { b = 0, rho = 0, theta = 0 } }
show.fit("a recursion", tied)
show.column("its predictions", tied:predict())
show.column("its path", tied:simulate{ seed = 1 }.invest)
show.fit("totals", mayer.mest{ data = firms, panel = "firm", objective = "-invest * logsoftmax(b * log(value))",
  start = { b = 0 } })

local file <close> = show.file ""
d:write(file.path)
io.open(file.path, "a"):write("9,9,appended\n"):close()
for line in io.lines(file.path) do print(line) end
os.execute(("echo 8,8,once >> '%s'"):format(file.path))
show.values("rows", #mayer.read(file.path))
local pipe = io.popen("echo piped; exit 3")
show.values("pipe", pipe:read("l"), pipe:close())
show.values("unwritable", io.open("no such folder/file", "w"))
print(mayer.read "-")

-- Each would end the run if it differed between ranks.
for _, value in ipairs{ math.random(), os.clock(), mayer.clock() } do
  mayer.nls{ data = d, model = options.model, start = { Vm = 200 + value % 1, K = 0.1 } }
end
