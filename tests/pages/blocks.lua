-- The fenced blocks of a Markdown page, and its lines. A block has its `language`, `indent` and `text`, and the
-- numbers of its `first` and `last` lines, which are the fences.
return function(path)
  local blocks, lines, open = {}, {}, nil
  for line in io.lines(path) do
    lines[#lines + 1] = line
    local indent, fence, language = line:match("^(%s*)(```+)%s*(%S*)")
    if open and fence and #fence >= #open.fence and language == "" then
      open.last = #lines
      open = nil
    elseif open then
      open.text = open.text .. line:gsub("^" .. open.indent, "") .. "\n"
    elseif fence then
      open = { indent = indent, fence = fence, language = language, text = "", first = #lines }
      blocks[#blocks + 1] = open
    end
  end
  assert(not open, path .. " ends inside a block")
  return blocks, lines
end
