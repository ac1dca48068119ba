-- The runner of the manual's code blocks must itself notice a failure.
local function run_page(text, script, flag)
  local stem = os.tmpname()
  local path, mayer = stem .. ".md", os.getenv("MAYER") or "build/mayer"
  assert(io.open(path, "w")):write(text):close()
  local pipe = io.popen(("%s tests/pages/%s.lua %s %s 2>&1"):format(mayer, script or "run_page", path, flag or ""))
  local output = pipe:read("a")
  local page <close> = assert(io.open(path))
  os.remove(path)
  os.remove(stem)
  return pipe:close() == true, output, page:read("a")
end

describe("a page's blocks", function()
  it("run in order, share locals, and leave out set-up and text", function()
    local passed, output = run_page("```lua\nlocal x = 2\n```\n```sh\necho 'a b'\n```\n```text\nerror()\n```\n"
      .. "```sh\ncd . && tools/test\n```\n  ```lua\n  x + 1\n  ```\n")
    assert.same({ true, "\30a b\n\30\30\0303\n\30" }, { passed, output })
  end)

  it("fail at the page's own line", function()
    local passed, output = run_page("# Title\n```sh\ntrue\ntrue\n```\n```lua\nerror('wrong')\n```\n")
    assert.is_false(passed)
    assert.matches(":7: wrong", output)
  end)

  it("fail with any command of a shell block", function()
    assert.is_false((run_page("```sh\nfalse\ntrue\n```\n")))
  end)
end)

describe("printed output", function()
  local difference = dofile("tests/pages/outputs.lua").difference

  it("may differ in last digits, spacing and iterations", function()
    assert.is_nil(difference("K  0.0641213  1.4e-05\n\nafter 5 iterations", "K 0.0641214 1.5e-05\nafter 1 iteration"))
  end)

  it("may not differ in words, counts, signs, leading digits or lines", function()
    for _, printed in ipairs{ "V 0.25 12", "K 0.25 13", "K -0.25 12", "K 0.28 12", "K 0.25", "K 0.25 12\nmore", "" } do
      assert.is_string(difference("K 0.25 12", printed))
    end
  end)

  it("fails a page until it is refreshed", function()
    local page = "```lua\nprint(1 + 1)\n```\n\n```text\n%s\n```\nEnd\n"
    assert.is_true((run_page(page:format("2"), "check")))
    assert.is_false((run_page(page:format("3"), "check")))
    assert.is_false((run_page("```lua\nprint(2) --> 3\n```\n", "check")))
    assert.equal(page:format("2"), select(3, run_page(page:format("3\n4"), "check", "--refresh")))
  end)
end)
