local mayer = require "mayer"
local support = require "support"

local matrix, near, refuses = mayer.matrix, support.near, support.refuses

local function close(A, B, tolerance)
  assert.same({ B:shape() }, { A:shape() })
  near((A - B):norm(), 0, 0, (tolerance or 1e-12) * math.max(1, B:norm()), "the distance")
end

local function random_matrix(rows, columns)
  return matrix.zeros(rows, columns):map(function() return 2 * math.random() - 1 end)
end

describe("a matrix", function()
  local A = matrix{ { 1, 2, 3 }, { 4, 5, 6 } }

  it("is made from rows, lists, columns, blocks and other matrices", function()
    assert.same({ 1, 4, 2, 5, 3, 6 }, A:list())
    assert.same({ { 1 }, { 2 } }, matrix{ 1, 2 }:rows())
    assert.same({ { 1, 0 }, { 0, 2 } }, matrix.diag{ 1, 2 }:rows())
    assert.same({ { 1, 2, 3, 7 }, { 4, 5, 6, 8 } }, matrix.hstack(A, { 7, 8 }):rows())
    assert.equal(matrix.vstack(A, A), matrix{ { A }, { A } })
    assert.equal(A, matrix.vstack(matrix.zeros(0, 3), A))
    local d = mayer.frame{ x = { 1, 2 }, y = { 3, 4 } }
    assert.same({ { 1, 3 }, { 2, 4 } }, matrix.hstack(d.x, d.y):rows())
    local copy = matrix(A):set(1, 1, 9)
    assert.same({ 1, 9 }, { A:get(1, 1), copy:get(1) })
    assert.is_true(matrix.is(A) and not matrix.is{})
  end)

  it("is sliced, picked from, written into and scaled", function()
    assert.same({ { 5, 6 } }, A:slice(2, 2, 2, 3):rows())
    assert.same({ 0, 3 }, { A:slice(3, 2):shape() })
    assert.same({ { 6, 4 }, { 3, 1 } }, A:take({ 2, 1 }, { 3, 1 }):rows())
    assert.equal(A:column(2), A:take(nil, { 2 }))
    assert.same({ { 1, 2, 3 }, { 4, 0, 0 } }, A:copy():put(2, 2, matrix.zeros(1, 2)):rows())
    assert.same({ { 2, 4, 0 }, { 12, 15, 0 } }, A:scale({ 2, 3 }, { 1, 1, 0 }):rows())
    assert.same({ { 1, 5 }, { 4, 3 }, { 2, 6 } }, A:reshape(3, 2):rows())
    assert.same({ 1, 5 }, A:diag())
  end)

  it("does arithmetic", function()
    local B = matrix{ { 1, 1 }, { 1, 0 } }
    assert.same({ { 14, 32 }, { 32, 77 } }, (A * A:t()):rows())
    assert.same({ { 0, 0.5 }, { 0.5, 1 } }, (1 - (B + B:hadamard(matrix.identity(2))) / 2):rows())
    assert.same({ { 89, 55 }, { 55, 34 } }, (B ^ 10):rows())
    assert.same({ { 1, 1, 2, 2 }, { 1, 0, 2, 0 } }, matrix{ { 1, 2 } }:kron(B):rows())
    assert.equal(-2 * A, -(A + A))
    close(B ^ -3 * B ^ 3, matrix.identity(2))
    close(A:t() / B * B, A:t())
    close(2 / B, 2 * B:inv())
    near(matrix{ 3e200, 4e200 }:norm(), 5e200, 1e-15)
    assert.same({ 1, 21 }, { B:trace(), A:sum() })
  end)

  it("prints with its decimal points in line, and abridges a large one", function()
    assert.equal("2 x 2 matrix\n    1.5  -2\n  100     0.25", tostring(matrix{ { 1.5, -2 }, { 100, 0.25 } }))
    assert.equal("3 x 1 matrix\n   nan\n  -inf\n     1e+300", tostring(matrix{ 0 / 0, -math.huge, 1e300 }))
    assert.equal(41, select(2, tostring(matrix.zeros(500, 500)):gsub("\n", "")))
  end)

  it("refuses bad input by its cause", function()
    refuses(function() return matrix{ { 1, 2 }, { 3 } } end, "row 2", ".lua:")
    refuses(function() return matrix{ { 1, "2" } } end, "(1, 2)", "string")
    refuses(function() return A * A end, "2 x 3 and 2 x 3")
    refuses(function() return A + A:t() end, "2 x 3 and 3 x 2")
    refuses(function() return A:get(3, 1) end, "row 3", "2 x 3")
    refuses(function() return A:slice(1, 3) end, "rows 1 to 3")
    refuses(function() return A:put(2, 2, A) end, "does not fit")
    refuses(function() return A:inv() end, "square")
    refuses(function() return A.t() end, "colon")
    refuses(function() return matrix.hstack(A, A:t()) end, "block 2")
    refuses(function() return matrix.zeros(1e6, 1e6) end, "too large")
    refuses(function() return matrix{ { 1, 0 / 0 } }:svd() end, "(1, 2)", "NaN")
    refuses(function() return matrix{ { 1, 2 }, { 0, 1 } }:eigh() end, "symmetric")
    refuses(function() return matrix{ { 1, 2 }, { 2, 1 } }:chol() end, "positive definite")
  end)

  it("survives any arguments to any method", function()
    local values = { A, matrix.zeros(0, 0), matrix.zeros(2, 0), matrix{ 1 }, {}, { 1, 2 }, { {} }, "x", 0, 1, -1, 0 / 0,
      math.maxinteger, math.mininteger, false }
    for name in ([[get set shape copy t reshape slice row column take put list rows diag map scale hadamard kron sum
        trace norm is_finite solve inv pinv spd_inverse det logdet rank cond chol qr svd eigh]]):gmatch("%S+") do
      for _ = 1, 150 do
        local function any() return values[math.random(#values + 1)] end
        local ok, problem = pcall(A[name], matrix(values[math.random(4)]), any(), any(), any(), any())
        assert.is_true(ok or not problem:find("^%[mayer%]"), problem)
      end
    end
  end)
end)

describe("linear algebra", function()
  before_each(function() math.randomseed(1) end)

  it("inverts the Hilbert matrix to its known whole numbers", function()
    local H = matrix.zeros(4, 4)
    for i = 1, 4 do for j = 1, 4 do H:set(i, j, 1 / (i + j - 1)) end end
    local exact = matrix{ { 16, -120, 240, -140 }, { -120, 1200, -2700, 1680 }, { 240, -2700, 6480, -4200 },
      { -140, 1680, -4200, 2800 } }
    close(H:inv(), exact, 1e-11)
    close(H:spd_inverse(), exact, 1e-11)
    near(H:det(), 1 / 6048000, 1e-11)
    near(H:cond(), 15513.738738929, 1e-9)
  end)

  it("gives factors that multiply back, for every shape", function()
    for _, rows in ipairs{ 0, 1, 2, 5, 30 } do
      for _, columns in ipairs{ 0, 1, 3, 5, 30 } do
        local A, k = random_matrix(rows, columns), math.min(rows, columns)
        local Q, R = A:qr()
        close(Q * R, A)
        close(Q:t() * Q, matrix.identity(k))
        local U, s, V = A:svd()
        close(U:scale(nil, s) * V:t(), A)
        U, s, V = A:svd("full")
        close(U * matrix.zeros(rows, columns):put(1, 1, matrix.diag(s)) * V:t(), A)
        close(V * V:t(), matrix.identity(columns))
        local B = random_matrix(rows, 2)
        close(A:solve(B), A:pinv() * B, 1e-10)
        assert.equal(k, A:rank())
        local S = A:t() * A + matrix.identity(columns)
        local values, vectors = S:eigh()
        close(vectors:scale(nil, values) * vectors:t(), S)
        close(S:chol() * S:chol():t(), S)
        close(S:spd_inverse(), S:inv())
        near(S:logdet(), matrix(values):map(math.log):sum(), 1e-12, 1e-12)
      end
    end
  end)

  it("does not take bad units for singularity", function()
    local T = matrix{ { 2, 1, 0, 0 }, { 1, 2, 1, 0 }, { 0, 1, 2, 1 }, { 0, 0, 1, 2 } }
    for _ = 1, 100 do
      local left, right = {}, {}
      for i = 1, 4 do left[i], right[i] = 10.0 ^ math.random(-60, 60), 10.0 ^ math.random(-60, 60) end
      close(T:scale(left, right):inv():scale(right, left), T:inv(), 1e-10)
      close(T:scale(left, left):spd_inverse():scale(left, left), T:inv())
      local X, y = random_matrix(9, 4), random_matrix(9, 1)
      close(X:scale(nil, right):solve(y):scale(right), X:solve(y))
    end
  end)

  it("calls a singular matrix singular", function()
    refuses(function() return matrix{ { 1, 2, 3 }, { 4, 5, 6 }, { 7, 8, 9 } }:inv() end, "singular")
    for _ = 1, 200 do
      local n = math.random(2, 8)
      local factor = random_matrix(n - 1, n)
      refuses(function() return (random_matrix(n, n - 1) * factor):inv() end, "singular")
      refuses(function() return (random_matrix(20, n - 1) * factor):solve(matrix.ones(20)) end, "singular")
    end
    assert.equal(0, matrix{ { 1, 2 }, { 2, 4 } }:det())
    assert.equal(1, matrix{ { 1, 2 }, { 2, 4 } }:rank())
  end)

  it("bounds the condition in spd_inverse, and gives nil in place of an error", function()
    local _, bound = matrix{ { 4, 1.998 }, { 1.998, 1 } }:spd_inverse()
    local exact = 0.001 / 1.999
    assert.is_true(bound <= exact and bound > exact / 4)
    for _, entry in ipairs{ 1, 2, 0 / 0, math.huge } do
      assert.is_nil(matrix{ { 1, entry }, { entry, 1 } }:spd_inverse())
    end
  end)

  it("takes the log of a determinant that would overflow", function()
    local size, sign = matrix.diag{ 1e300, -1e300, 1e300 }:logdet()
    near(size, 900 * math.log(10), 1e-14)
    assert.equal(-1, sign)
  end)
end)
