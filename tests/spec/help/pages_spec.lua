-- The runner of the manual's code blocks must itself notice a failure.
local function run_page(text)
  local path = os.tmpname()
  assert(io.open(path, "w")):write(text):close()
  local pipe = io.popen(("%s tests/pages/run_page.lua %s 2>&1"):format(os.getenv("MAYER") or "build/mayer", path))
  local output = pipe:read("a")
  os.remove(path)
  return pipe:close() == true, output
end

describe("a page's blocks", function()
  it("run in order, share locals, and leave out set-up and text", function()
    local passed, output = run_page("```lua\nlocal x = 2\n```\n```sh\necho 'a b'\n```\n```text\nerror()\n```\n"
      .. "```sh\ncd . && tools/test\n```\n  ```lua\n  x + 1\n  ```\n")
    assert.same({ true, "a b\n3\n" }, { passed, output })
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
