-- Tests on real data; `source` says where each case's values come from. `restricted` has { estimate, standard error }
-- for some parameters of the fit under the hypothesis.
return {
  {
    name = "puromycin", source = "R nls, confint, car::deltaMethod", call = "nls", data = "treated",
    options = { model = "rate ~ Vm * conc / (K + conc)", start = { K = 0.1, Vm = 200 } },
    tests = {
      {
        h = { "Vm = 3000 * K" }, wald = { df = 1, p = 0.3104426209, statistic = 1.028791746 },
        score = { df = 1, p = 0.3596564795, statistic = 0.8390923804 },
        lr = { df = 1, p = 0.3613852405, p_F = 0.3828626662, statistic = 0.8330736976, weights = { 1 } },
        restricted = { K = { 0.07232153834, 0.001861208033 }, Vm = { 216.964615, 5.583624099 } },
      },
    },
  },
  {
    name = "puromycin, sandwich", source = "R sandwich", call = "nls", data = "treated",
    options = { model = "rate ~ Vm * conc / (K + conc)", start = { K = 0.1, Vm = 200 }, vcov = "sandwich" },
    tests = {
      {
        h = { "Vm = 205", "K = 0.06" }, wald = { df = 2, p = 0.1294810489, statistic = 4.088441498 },
        score = { df = 2, p = 0.4110477261, statistic = 1.778091899 },
        lr = { df = 2, p = 0.3115974996, statistic = 1.513107189, weights = { 0.9837092195, 0.3707948046 } },
        restricted = { K = { 0.06, 0 }, Vm = { 205, 0 } },
      },
    },
  },
  {
    name = "puromycin, two groups", source = "R anova", call = "nls", data = "puromycin",
    options = {
      model = 'rate ~ (Vm + dV * (state == "treated")) * conc / (K + dK * (state == "treated") + conc)',
      start = { K = 0.05, Vm = 160, dK = 0, dV = 0 },
    },
    tests = {
      {
        h = { "dK = 0" }, wald = { df = 1, p = 0.1509751046, statistic = 2.062370929 },
        score = { df = 1, p = 0.1968545314, statistic = 1.665558225 },
        lr = { df = 1, p = 0.1899289222, p_F = 0.2055522724, statistic = 1.718168871, weights = { 1 } },
        restricted = {
          K = { 0.05797183291, 0.005910175773 }, Vm = { 166.6040969, 5.807429581 }, dK = { 3.282755292e-13, 0 },
        },
      },
      {
        h = { "dK = 0", "dV = 0" }, wald = { df = 2, p = 1.88604523e-11, statistic = 49.38790771 },
        score = { df = 2, p = 0.0002722677896, statistic = 16.41744891 },
        lr = { df = 2, p = 3.28960333e-11, p_F = 6.074747978e-06, statistic = 48.27533807, weights = { 1, 1 } },
        restricted = {
          K = { 0.06038898197, 0.01076856733 }, Vm = { 190.8064227, 8.764599369 }, dK = { 4.254695074e-14, 0 },
        },
      },
    },
  },
  {
    name = "consumption function", source = "R minpack.lm", call = "nls", data = "macro",
    options = { model = "consumption ~ a + b * dpi^g", start = { a = 11, b = 0.9, g = 1 } },
    tests = {
      {
        h = { "g = 1.2" }, wald = { df = 1, p = 0.0002003216231, statistic = 13.8280644 },
        score = { df = 1, p = 0.0004426769234, statistic = 12.34285741 },
        lr = { df = 1, p = 0.0002468588975, p_F = 0.0003158925775, statistic = 13.4358668, weights = { 1 } },
        restricted = { a = { 376.4112581, 7.448891621 }, b = { 0.1508519398, 0.0003746032355 }, g = { 1.2, 0 } },
      },
    },
  },
  {
    name = "investment, clustered", source = "R sandwich::vcovCL", call = "nls", data = "grunfeld",
    options = {
      model = "invest ~ a + b * value + c * capital", start = { a = 0, b = 0, c = 0 }, vcov = { cluster = "firm" },
    },
    tests = {
      {
        h = { "b = 0.1", "c = 0.25" }, wald = { df = 2, p = 0.6554815222, statistic = 0.8447703301 },
        score = { df = 2, p = 0.6557775024, statistic = 0.8438674415 },
        lr = { df = 2, p = 0.7126617038, statistic = 7.176803905, weights = { 13.12566478, 8.480018587 } },
        restricted = { a = { -29.82301568, 23.88457382 }, b = { 0.1, 0 }, c = { 0.25, 0 } },
      },
    },
  },
  {
    name = "assay, proposal 2", source = "the definitions, computed in R", call = "huber", data = "dnase_outlier",
    options = {
      model = "density ~ top / (1 + exp((mid - log(conc)) / width))", start = { mid = 0, top = 3, width = 1 },
    },
    tests = { { h = { "width = 1" }, wald = { df = 1, p = 0.2320941673, statistic = 1.427981342 } } },
  },
  {
    name = "assay, tanh", source = "the definitions, computed in R", call = "huber", data = "dnase_outlier",
    options = {
      model = "density ~ top / (1 + exp((mid - log(conc)) / width))", psi = "tanh",
      start = { mid = 0, top = 3, width = 1 },
    },
    tests = { { h = { "sigma = 0.02" }, wald = { df = 1, p = 0.7885527117, statistic = 0.0719261272 } } },
  },
  {
    name = "stack loss, log-cosh", source = "the definitions, computed in R", call = "mest", data = "stackloss",
    options = { objective = "log(cosh((loss - a - b * air - c * water) / 3))", start = { a = -40, b = 0.7, c = 1 } },
    tests = {
      {
        h = { "b = c" }, wald = { df = 1, p = 0.7689273925, statistic = 0.08630563214 },
        score = { df = 1, p = 0.7584775676, statistic = 0.09454433526 },
        lr = { df = 1, p = 0.767229131, statistic = 0.07053561467, weights = { 0.8050472697 } },
        restricted = {
          a = { -48.43517319, 5.061752705 }, b = { 0.8096228062, 0.06894627906 }, c = { 0.8096228065, 0.06894627906 },
        },
      },
    },
  },
  {
    name = "tobit", source = "R AER::tobit", call = "mle", data = "affairs",
    options = {
      loglik = "(affairs == 0) * log(normcdf(-(b0 + b1 * age + b2 * yearsmarried + b3 * religiousness + "
        .. "b4 * rating) / s)) - (affairs > 0) * (log(s) + log(2 * pi) / 2 + ((affairs - (b0 + b1 * age + "
        .. "b2 * yearsmarried + b3 * religiousness + b4 * rating)) / s)^2 / 2)",
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0, s = 5 },
    },
    tests = {
      {
        h = { "b1 = 0", "b2 = 0" }, wald = { df = 2, p = 0.0001055467021, statistic = 18.31271406 },
        score = { df = 2, p = 1.311387857e-05, statistic = 22.48367891 },
        lr = { df = 2, p = 7.703953503e-05, statistic = 18.94238365, weights = { 1, 1 } },
        restricted = { b0 = { 8.852295536, 1.947255302 }, b1 = { -2.474498896e-11, 0 }, b2 = { 8.31665254e-11, 0 } },
      },
    },
  },
  {
    name = "cost shares", source = "R systemfit", call = "sur", data = "costs",
    options = {
      model = {
        "sk ~ bk + dkk * log(pk / pm) + dkl * log(pl / pm) + dke * log(pe / pm)",
        "sl ~ bl + dkl * log(pk / pm) + dll * log(pl / pm) + dle * log(pe / pm)",
        "se ~ be + dke * log(pk / pm) + dle * log(pl / pm) + dee * log(pe / pm)",
      },
      start = { be = 0, bk = 0, bl = 0, dee = 0, dke = 0, dkk = 0, dkl = 0, dle = 0, dll = 0 },
    },
    tests = {
      {
        h = { "dkl = 0", "dle = 0" }, wald = { df = 2, p = 0.4134385777, statistic = 1.766492636 },
        score = { df = 2, p = 0.413438578, statistic = 1.766492634 },
        lr = { df = 2, p = 0.413438578, statistic = 1.766492634, weights = { 1, 1 } },
        restricted = {
          be = { 0.04273336656, 0.0005295534645 }, bk = { 0.05682831876, 0.0007942850377 },
          bl = { 0.2538324783, 0.001952755481 },
        },
      },
    },
  },
  {
    name = "cost shares, ML", source = "R systemfit for the estimates and likelihood", call = "mvml", data = "costs",
    options = {
      model = {
        "sk ~ bk + dkk * log(pk / pm) + dkl * log(pl / pm) + dke * log(pe / pm)",
        "sl ~ bl + dkl * log(pk / pm) + dll * log(pl / pm) + dle * log(pe / pm)",
        "se ~ be + dke * log(pk / pm) + dle * log(pl / pm) + dee * log(pe / pm)",
      },
      start = { be = 0, bk = 0, bl = 0, dee = 0, dke = 0, dkk = 0, dkl = 0, dle = 0, dll = 0 },
    },
    tests = {
      {
        h = { "dke = 0" }, wald = { df = 1, p = 0.001629022952, statistic = 9.926655141 },
        score = { df = 1, p = 0.01394594949, statistic = 6.044972596 },
        lr = { df = 1, p = 0.005345350404, statistic = 7.758730996, weights = { 1 } },
        restricted = {
          ["Sigma[1,1]"] = { 1.026540082e-05, 2.903493813e-06 }, ["Sigma[1,2]"] = { 6.285615654e-06, 3.681820332e-06 },
          ["Sigma[1,3]"] = { 5.075503225e-06, 1.591336044e-06 },
        },
      },
    },
  },
  {
    name = "pine growth", source = "the definitions, computed in R", call = "sur", data = "ppine",
    options = {
      model = {
        "hg ~ exp(h0 + h1 * log(tht) + h2 * tht^2 + h3 * elev + h4 * cr)",
        "dg ~ exp(d0 + d1 * log(dbh) + d2 * hg + d3 * cr + d4 * ba)",
      },
      start = {
        d0 = -0.5, d1 = 0.009, d2 = 0.25, d3 = 0.005, d4 = -0.02, h0 = -0.5, h1 = 0.5, h2 = -0.001, h3 = 0.0001,
        h4 = 0.08,
      },
    },
    tests = {
      {
        h = { "h4 = d3" }, wald = { df = 1, p = 0.001369054031, statistic = 10.24702244 },
        score = { df = 1, p = 0.00157787586, statistic = 9.985384709 },
        lr = { df = 1, p = 0.00146659536, statistic = 10.12011893, weights = { 1 } },
        restricted = {
          d0 = { -0.4911199185, 0.09667098329 }, d1 = { 0.1298626802, 0.0550534577 },
          d2 = { 0.1405088078, 0.01277257467 },
        },
      },
    },
  },
  {
    name = "pine growth, instrumented", source = "the definitions, computed in R", call = "nl3sls", data = "ppine",
    options = {
      instruments = { "tht", "dbh", "elev", "cr", "ba", "log(tht)", "log(dbh)" },
      model = {
        "hg ~ exp(h0 + h1 * log(tht) + h2 * tht^2 + h3 * elev + h4 * cr)",
        "dg ~ exp(d0 + d1 * log(dbh) + d2 * hg + d3 * cr + d4 * ba)",
      },
      start = {
        d0 = -0.5, d1 = 0.009, d2 = 0.25, d3 = 0.005, d4 = -0.02, h0 = -0.5, h1 = 0.5, h2 = -0.001, h3 = 0.0001,
        h4 = 0.08,
      },
    },
    overid = { df = 6, statistic = 8.590752653 },
    tests = {
      {
        h = { "h1 * d1 = 0.1" }, wald = { df = 1, p = 1.28234203e-07, statistic = 27.89267661 },
        score = { df = 1, p = 0.004791066661, statistic = 7.95666299 },
        lr = { df = 1, p = 0.005156116923, statistic = 7.823852603, weights = { 1 } },
        restricted = {
          d0 = { -0.4903305687, 0.1485037414 }, d1 = { 0.1967199254, 0.06096389395 },
          d2 = { 0.171113914, 0.02693500813 },
        },
      },
    },
  },
  {
    name = "translog demand", source = "the definitions, computed in R", call = "sur", data = "translog",
    options = {
      first = "equation",
      model = {
        "y1 ~ (t1 + t2 * l1 + t3 * l2 + (t6 - t2 - t3) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
        "y2 ~ (t4 + t3 * l1 + t5 * l2 + (t7 - t3 - t5) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
      },
      start = { t1 = -0.3, t2 = 0, t3 = 0, t4 = -0.3, t5 = 0, t6 = 0, t7 = 0, t8 = 0 },
    },
    tests = {
      {
        h = { "t6 + t7 + t8 = 0" }, wald = { df = 1, p = 0.2619356403, statistic = 1.258497736 },
        score = { df = 1, p = 0.2430623653, statistic = 1.36274471 },
        lr = { df = 1, p = 0.2518088116, statistic = 1.313240338, weights = { 1 } },
        restricted = {
          t1 = { -0.3994020851, 0.001110588153 }, t2 = { -0.109569888, 0.003995595838 },
          t3 = { 0.0447759093, 0.002242298364 },
        },
      },
    },
  },
  {
    name = "translog demand, ML", source = "the definitions, computed in R", call = "mvml", data = "translog",
    options = {
      model = {
        "y1 ~ (t1 + t2 * l1 + t3 * l2 + (t6 - t2 - t3) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
        "y2 ~ (t4 + t3 * l1 + t5 * l2 + (t7 - t3 - t5) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
      },
      start = { t1 = -0.3, t2 = 0, t3 = 0, t4 = -0.3, t5 = 0, t6 = 0, t7 = 0, t8 = 0 },
    },
    tests = {
      {
        h = { "Sigma[1,1] = Sigma[2,2]" }, wald = { df = 1, p = 0.0589198097, statistic = 3.567532274 },
        score = { df = 1, p = 0.05838373007, statistic = 3.58271294 },
        lr = { df = 1, p = 0.05714784687, statistic = 3.618282339, weights = { 1 } },
        restricted = {
          ["Sigma[1,1]"] = { 0.0003343122339, 2.262668293e-05 }, ["Sigma[1,2]"] = { -0.0002045125043, 2.262668293e-05 },
          ["Sigma[2,2]"] = { 0.0003343122339, 2.262668293e-05 },
        },
      },
    },
  },
  {
    name = "translog demand, ML, non-normal", source = "the definitions, computed in R", call = "mvml",
    data = "translog",
    options = {
      model = {
        "y1 ~ (t1 + t2 * l1 + t3 * l2 + (t6 - t2 - t3) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
        "y2 ~ (t4 + t3 * l1 + t5 * l2 + (t7 - t3 - t5) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
      },
      start = { t1 = -0.3, t2 = 0, t3 = 0, t4 = -0.3, t5 = 0, t6 = 0, t7 = 0, t8 = 0 }, vcov = "iid",
    },
    tests = {
      {
        h = { "Sigma[1,1] = Sigma[2,2]", "t3 = 0.05" }, wald = { df = 2, p = 0.05664457913, statistic = 5.741917973 },
        score = { df = 2, p = 0.0363313204, statistic = 6.630150178 },
        lr = { df = 2, p = 0.04605991556, statistic = 7.311359365, weights = { 1.360427728, 0.9999899011 } },
        restricted = {
          ["Sigma[1,1]"] = { 0.0003345403476, 2.714461547e-05 }, ["Sigma[1,2]"] = { -0.0002027600721, 2.531935739e-05 },
          ["Sigma[2,2]"] = { 0.0003345403476, 2.714461547e-05 },
        },
      },
    },
  },
  {
    name = "Klein's model I", source = "R systemfit", call = "nl3sls", data = "klein",
    options = {
      instruments = { "G", "T", "Wg", "A", "P1", "K1", "X1" },
      model = {
        "C ~ a0 + a1 * (C + I + G - T - Wp) + a2 * P1 + a3 * (Wp + Wg)",
        "I ~ b0 + b1 * (C + I + G - T - Wp) + b2 * P1 + b3 * K1", "Wp ~ c0 + c1 * (C + I + G) + c2 * X1 + c3 * A",
      },
      start = { a0 = 0, a1 = 0, a2 = 0, a3 = 0, b0 = 0, b1 = 0, b2 = 0, b3 = 0, c0 = 0, c1 = 0, c2 = 0, c3 = 0 },
    },
    overid = { df = 12, statistic = 24.29102306 },
    tests = {
      {
        h = { "a1 = b1" }, wald = { df = 1, p = 0.3895808361, statistic = 0.7402499058 },
        score = { df = 1, p = 0.3895808365, statistic = 0.7402499048 },
        lr = { df = 1, p = 0.3895808365, statistic = 0.7402499048, weights = { 1 } },
        restricted = {
          a0 = { 16.30116525, 1.294415559 }, a1 = { 0.09485377169, 0.1023382074 }, a2 = { 0.1747321573, 0.09953104036 },
        },
      },
    },
  },
  {
    name = "Klein's model I, maintained hypothesis", source = "the definitions, computed in R", call = "nl3sls",
    data = "klein",
    options = {
      instruments = { "G", "T", "Wg", "A", "P1", "K1", "X1" },
      model = {
        "C ~ a0 + a1 * (C + I + G - T - Wp) + a2 * P1 + a3 * (Wp + Wg)",
        "I ~ b0 + b1 * (C + I + G - T - Wp) + b2 * P1 + b3 * K1", "Wp ~ c0 + c1 * (C + I + G) + c2 * X1 + c3 * A",
      },
      start = { a0 = 0, a1 = 0, a2 = 0, a3 = 0, b0 = 0, b1 = 0, b2 = 0, b3 = 0, c0 = 0, c1 = 0, c2 = 0, c3 = 0 },
    },
    overid = { df = 12, statistic = 24.29102306 },
    tests = {
      {
        h = { "b1 = 0", "c1 * c2 = 0.07" }, maintained = { "a1 = a2" },
        wald = { df = 2, p = 0.9252486649, statistic = 0.1553855013 },
        score = { df = 2, p = 0.9281443399, statistic = 0.1491360393 },
        lr = { df = 2, p = 0.9281443398, statistic = 0.1491360394, weights = { 1, 1 } },
        restricted = {
          a0 = { 16.35988548, 1.264295108 }, a1 = { 0.1475566069, 0.03667970782 }, a2 = { 0.1475566069, 0.03667970782 },
        },
      },
    },
  },
  {
    name = "food market, iterated", source = "R systemfit", call = "nl3sls", data = "kmenta",
    options = {
      instruments = { "income", "farmPrice", "trend" }, iterate = true,
      model = {
        "consump ~ a0 + a1 * price + a2 * income", "consump ~ b0 + b1 * price + b2 * farmPrice + b3 * trend",
      },
      start = { a0 = 0, a1 = 0, a2 = 0, b0 = 0, b1 = 0, b2 = 0, b3 = 0 },
    },
    overid = { df = 1, statistic = 2.98311919 },
  },
  {
    name = "consumption function, instrumented", source = "the definitions, computed in R", call = "nl2sls",
    data = "macro",
    options = {
      instruments = { "lag(consumption, 1)", "lag(dpi, 1)", "lag(dpi, 2)" }, model = "consumption ~ a + b * dpi^g",
      start = { a = 11, b = 0.9, g = 1 },
    },
    overid = { df = 1, statistic = 0.435740643 },
    tests = {
      {
        h = { "g = 1.3" }, wald = { df = 1, p = 0.004527990057, statistic = 8.058930652 },
        score = { df = 1, p = 0.004527875826, statistic = 8.05897636 },
        lr = { df = 1, p = 0.004518646352, statistic = 8.0626733, weights = { 1 } },
        restricted = { a = { 552.6911502, 7.874974577 }, b = { 0.06153349197, 0.0001693868809 }, g = { 1.3, 0 } },
      },
    },
  },
  {
    name = "weight loss, six groups", source = "the definitions, computed in R", call = "hartley_booker",
    data = "wtloss",
    options = {
      groups = "sixth", model = "weight ~ b0 + b1 * 2^(-days / half)", start = { b0 = 90, b1 = 95, half = 120 },
    },
    tests = {
      {
        h = { "half = 140", "b0 = 82" }, wald = { df = 2, p = 0.7711734838, statistic = 0.5196838387 },
        score = { df = 2, p = 0.7675801818, statistic = 0.5290246672 },
        lr = { df = 2, p = 0.7552260282, statistic = 0.06768519453, weights = { 0.1307529524, 0.1110363993 } },
        restricted = { b0 = { 82, 0 }, b1 = { 102.2291876, 0.1937568491 }, half = { 140, 0 } },
      },
    },
  },
  {
    name = "Euler equation, iterated", source = "the gretl guide", call = "gmm", data = "hall",
    options = {
      instruments = { "lag(consrat, 1)", "lag(consrat, 2)", "lag(ewr, 1)", "lag(ewr, 2)" },
      model = "delta * ewr * consrat^(alpha - 1) - 1", start = { alpha = 0.5, delta = 0.5 }, steps = "iterate",
    },
    overid = { df = 3, statistic = 11.81027098 },
  },
  {
    name = "Euler equation, two steps", source = "the definitions, computed in R", call = "gmm", data = "hall",
    options = {
      instruments = { "lag(consrat, 1)", "lag(consrat, 2)", "lag(ewr, 1)", "lag(ewr, 2)" },
      model = "delta * ewr * consrat^(alpha - 1) - 1", start = { alpha = 0.5, delta = 0.5 },
    },
    overid = { df = 3, statistic = 11.64562166 },
    tests = {
      {
        h = { "alpha = 1" }, wald = { df = 1, p = 0.5522107896, statistic = 0.3533714876 },
        score = { df = 1, p = 0.5580788288, statistic = 0.3430415363 },
        lr = { df = 1, p = 0.552840674, statistic = 0.3444942633, weights = { 0.9779747046 } },
        restricted = { alpha = { 0.9999999991, 0 }, delta = { 0.9894211141, 0.002082112779 } },
      },
    },
  },
  {
    name = "Euler equation, HAC", source = "the definitions, computed in R", call = "gmm", data = "hall",
    options = {
      instruments = { "lag(consrat, 1)", "lag(consrat, 2)", "lag(ewr, 1)", "lag(ewr, 2)" },
      model = "delta * ewr * consrat^(alpha - 1) - 1", start = { alpha = 0.5, delta = 0.5 }, vcov = { hac = 6 },
    },
    overid = { df = 3, statistic = 10.29324579 },
  },
  {
    name = "gamma moments", source = "the definitions, computed in R", call = "gmm", data = "wages",
    options = {
      moments = { "wage - k / r", "wage^2 - k * (k + 1) / r^2", "1 / wage - r / (k - 1)" }, start = { k = 3, r = 0.3 },
    },
    overid = { df = 1, statistic = 11.11100032 },
  },
  {
    name = "gamma moments, continuously updated", source = "the definitions, computed in R", call = "gmm",
    data = "wages",
    options = {
      moments = { "wage - k / r", "wage^2 - k * (k + 1) / r^2", "1 / wage - r / (k - 1)" }, start = { k = 3, r = 0.3 },
      steps = "cue",
    },
    overid = { df = 1, statistic = 11.1307604 },
  },
  {
    name = "boat trips, Poisson", source = "R glm, sandwich", call = "pml", data = "recreation",
    options = {
      family = "poisson", model = 'trips ~ exp(b0 + b1 * quality + b2 * (ski == "yes") + b3 * income + b4 * costS)',
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0 },
    },
    tests = {
      {
        h = { "b2 = 0", "b3 = 0" }, wald = { df = 2, p = 0.0005054073073, statistic = 15.18029181 },
        score = { df = 2, p = 0.004583153498, statistic = 10.77073596 },
        lr = { df = 2, p = 0.002286996638, statistic = 137.8432927, weights = { 13.4106041, 7.901012879 } },
        restricted = {
          b0 = { 0.2329612127, 0.3358802852 }, b1 = { 0.5621248881, 0.04342035262 }, b2 = { 2.982034433e-11, 0 },
        },
      },
    },
  },
  {
    name = "boat trips, Poisson taken as true", source = "R anova with test Rao", call = "pml", data = "recreation",
    options = {
      family = "poisson", model = 'trips ~ exp(b0 + b1 * quality + b2 * (ski == "yes") + b3 * income + b4 * costS)',
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0 }, vcov = "model",
    },
    tests = {
      {
        h = { "b2 = 0", "b3 = 0" }, wald = { df = 2, p = 3.222700289e-29, statistic = 131.2094962 },
        score = { df = 2, p = 2.322381879e-29, statistic = 131.8647487 },
        lr = { df = 2, p = 1.168716837e-30, statistic = 137.8432927, weights = { 1, 1 } },
        restricted = {
          b0 = { 0.2329612127, 0.07105874523 }, b1 = { 0.5621248881, 0.01546340548 }, b2 = { 2.982034433e-11, 0 },
        },
      },
    },
  },
  {
    name = "wages, gamma", source = "R glm, sandwich", call = "pml", data = "wages",
    options = {
      family = "gamma", model = "wage ~ exp(b0 + b1 * education + b2 * experience + b3 * experience^2)",
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0 },
    },
    tests = {
      {
        h = { "-b2 / (2 * b3) = 30" }, wald = { df = 1, p = 0.3001561933, statistic = 1.073500096 },
        score = { df = 1, p = 0.1379072419, statistic = 2.201156459 },
        lr = { df = 1, p = 0.1335886497, statistic = 0.6494531087, weights = { 0.2886075648 } },
        restricted = {
          b0 = { 0.673137335, 0.1524521886 }, b1 = { 0.08730318413, 0.009375603212 },
          b2 = { 0.03575861275, 0.006878842943 },
        },
      },
    },
  },
  {
    name = "wages, two steps, normal", source = "the definitions, computed in R", call = "qgpml", data = "wages",
    options = {
      family = "normal", model = "wage ~ exp(b0 + b1 * education + b2 * experience + b3 * experience^2)",
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0 }, variance = "mean^2",
    },
    tests = {
      {
        h = { "b1 = 0.1" }, wald = { df = 1, p = 0.4073716944, statistic = 0.686458208 },
        score = { df = 1, p = 0.4227711144, statistic = 0.6425993085 },
        lr = { df = 1, p = 0.4149053809, statistic = 0.6647004927, weights = { 1 } },
        restricted = {
          b0 = { 0.5215950209, 0.05811220418 }, b1 = { 0.1, 0 }, b2 = { 0.02986475576, 0.006203369635 },
        },
      },
    },
  },
  {
    name = "wages, mean and variance", source = "the definitions, computed in R", call = "pml2", data = "wages",
    options = {
      model = "wage ~ exp(b0 + b1 * education + b2 * experience + b3 * experience^2)",
      start = { b0 = 1, b1 = 0.05, b2 = 0.01, b3 = 0, v0 = 1, v1 = 1 }, variance = "exp(v0) * mean^v1",
    },
    tests = {
      {
        h = { "v1 = 2" }, wald = { df = 1, p = 0.383851564, statistic = 0.7583302765 },
        score = { df = 1, p = 0.5068698958, statistic = 0.4405234929 },
        lr = { df = 1, p = 0.4194209573, statistic = 1.214480626, weights = { 1.862879993 } },
        restricted = {
          b0 = { 0.7559880254, 0.2004659758 }, b1 = { 0.09524273449, 0.009277786697 },
          b2 = { 0.01142348806, 0.01718327339 },
        },
      },
    },
  },
}
