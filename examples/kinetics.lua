-- Alpha-pinene turns into four other compounds when it is heated (Box, Hunter, MacGregor and Erjavec, 1973). Five rate
-- constants are fitted to the five concentrations at once, by plain least squares.
local mayer = require "mayer"

local fit = mayer.sur{
  data = (arg[0]:match(".*/") or "./") .. "data/series/pinene.csv", time = "t", origin = 0,
  ode = {
    pinene = "-(k1 + k2) * pinene",
    dipentene = "k1 * pinene",
    ocimene = "k2 * pinene - (k3 + k4) * ocimene + k5 * dimer",
    pyronene = "k3 * ocimene",
    dimer = "k4 * ocimene - k5 * dimer",
  },
  initial = { pinene = 100, dipentene = 0, ocimene = 0, pyronene = 0, dimer = 0 },
  model = { "y1 ~ pinene", "y2 ~ dipentene", "y3 ~ ocimene", "y4 ~ pyronene", "y5 ~ dimer" },
  Sigma = mayer.matrix.identity(5),
  start = { k1 = 1e-4, k2 = 1e-4, k3 = 1e-4, k4 = 1e-4, k5 = 1e-4 },
}
for _, name in ipairs(fit.names) do print(("%s = %.4g per minute"):format(name, fit.coef[name])) end
print(fit:predict{ t = { 5000, 20000, 80000 } })
