--- A picture's size, the size of its text and marks, and the places of its panels.
local text = require "mayer.report.text"

local canvas = {}

--- Lengths are in hundredths of an inch of the picture at its natural size; in the terminal, in characters.
---@class Canvas
---@field is_text boolean
---@field columns integer
---@field rows integer
---@field width number
---@field height number
---@field across number a panel's width in characters, roughly
---@field up number its height in lines
---@field scale number multiplies the widths of lines
---@field point_scale number
---@field terminal string gnuplot's command

local CHARACTER, LINE = 8, 20
local SMALLEST_SCALE = 0.75 -- keeps text at 7 points

-- `font`, `line` and `point` make the three formats look alike.
local terminals = {
  svg = { "svg size %s,%s font 'sans-serif,%s' background 'white'", font = 13, line = 1, point = 1 },
  png = { "pngcairo size %s,%s font 'sans,%s'", font = 10, line = 1, point = 1.3 },
  pdf = { "pdfcairo size %s,%s font 'sans,%s'", font = 14, line = 1, point = 0.9 },
}

local function natural_size(panels, is_shared)
  local columns = #panels <= 3 and #panels or math.ceil(math.sqrt(#panels))
  local rows = (#panels - 1) // columns + 1
  if is_shared then return columns, rows, 70 + math.max(600, 200 * columns), 60 + math.max(270, 165 * rows) end
  local height = math.max(#panels == 1 and 420 or 330, 16 * #(panels[1].names or {}))
  return columns, rows, #panels == 1 and 640 or 420 * columns, height * rows
end

local function for_text(panels, options)
  local width, height = options.width or 79, options.height or math.max(24, 2 * #(panels[1].names or {}) + 6)
  return { is_text = true, columns = 1, rows = #panels, width = width, height = height, across = width - 10,
    up = height - 8, terminal = ("set terminal dumb nofeed size %d,%d noenhanced"):format(width, height) }
end

--- The canvas for these panels. With `dpi`, text has its natural size on paper; without, it follows the picture's.
---@param panels Panel[]
---@param format "svg"|"png"|"pdf"|"text"
---@param options PictureOptions
---@param is_shared boolean whether the panels have their axes in common
---@return Canvas
function canvas.new(panels, format, options, is_shared)
  if format == "text" then return for_text(panels, options) end
  local columns, rows, wide, high = natural_size(panels, is_shared)
  local density = (options.dpi or 100) / 100
  local width = options.width or options.height and options.height * wide / high or wide * density
  local height = options.height or width * high / wide
  local scale = math.min(width / wide, height / high) / density
  scale = math.max(SMALLEST_SCALE, options.dpi and math.min(scale, 1) or scale) * density
  local terminal = terminals[format]
  local function size(pixels) return text.number(format == "pdf" and pixels / density / 100 or (pixels + 0.5) // 1) end
  local drawn = format == "pdf" and scale / density or scale
  return { is_text = false, columns = columns, rows = rows, width = width / scale, height = height / scale,
    across = (width / scale - 70) / columns / CHARACTER, up = (height / scale - 60) / rows / LINE - 1,
    scale = drawn * terminal.line, point_scale = drawn * terminal.point,
    terminal = ("set terminal %s noenhanced"):format(terminal[1]:format(size(width), size(height),
      text.number(terminal.font * drawn))) }
end

--- Where panels with common axes stand, in shares of the canvas: for each its left, right, bottom and top edge, and
--- as `outer` the middles of the labels along the left, the bottom and the top, and the top of the key.
---@param self Canvas
---@param count integer
---@param label_width integer the characters of the y axis's widest label
---@param has_title boolean
---@param key_lines integer
---@return number[][]
function canvas.grid(self, count, label_width, has_title, key_lines)
  local left, right, bottom = 2 * LINE + CHARACTER * label_width, 14, 2.6 * LINE
  local above = (has_title and 1.3 or 0.1) * LINE
  local top, gap, heading = above + key_lines * 1.1 * LINE, 16, 1.6 * LINE
  local step_x, step_y = (self.width - left - right + gap) / self.columns, (self.height - top - bottom) / self.rows
  local places = { outer = { 0.7 * LINE / self.width, 0.7 * LINE / self.height, 1 - 0.8 * LINE / self.height,
    1 - (above + 0.3 * LINE) / self.height } }
  for k = 0, count - 1 do
    local x, y = left + k % self.columns * step_x, self.height - top - k // self.columns * step_y
    places[k + 1] = { x / self.width, (x + math.max(step_x - gap, step_x / 2)) / self.width, (y - step_y) / self.height,
      (y - math.min(heading, step_y / 2)) / self.height }
  end
  return places
end

return canvas
