--- The progress of a long job: told to the host, and shown on standard error if that is a terminal.
local system = require "mayer.native.system"

local Meter = {}
Meter.__index = Meter

local quiet_seconds, seconds_between, bar_width = 0.5, 0.1, 20

-- A job inside another says nothing. The key is weak, as an abandoned coroutine never closes its meter.
local open = setmetatable({}, { __mode = "k" })

local function show(self, now)
  local filled = bar_width * self.done // self.total
  local left = (now - self.began) * (self.total - self.done) / self.done
  self.terminal:write(("\r%s [%s%s] %d of %d%s, %.0f s left\27[K"):format(self.label, ("#"):rep(filled),
    (" "):rep(bar_width - filled), self.done, self.total, self.failed > 0 and (", %d failed"):format(self.failed) or "",
    left))
  self.shown, self.due = true, now + seconds_between
end

--- Counts one more step, or `count` more.
---@param succeeded boolean
---@param count integer?
function Meter:step(succeeded, count)
  count = count or 1
  if count == 0 then return end
  self.done, self.failed = self.done + count, self.failed + (succeeded and 0 or count)
  if not open[self] then return end
  system.progress(self.label, self.done - count + 1, self.done, self.total)
  local now = self.terminal and system.clock()
  if now and now >= self.due then show(self, now) end
end

function Meter:__close()
  open[self] = nil
  if self.shown then self.terminal:write("\r\27[K") end
end

--- A meter of `total` steps, for a to-be-closed variable.
---@param label string
---@param total integer
---@param visible boolean? with false, only the host is told
---@return table
return function(label, total, visible)
  local now = system.clock()
  local self = setmetatable({ label = label, total = total, done = 0, failed = 0, began = now,
    due = now + quiet_seconds }, Meter)
  self.terminal = visible ~= false and not system.sandboxed() and system.has_terminal() and io and io.stderr
  open[self] = next(open) == nil or nil
  return self
end
