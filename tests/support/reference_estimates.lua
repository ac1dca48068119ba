-- Estimates on real data, as { estimate, standard error }; `source` says where they come from. A case without
-- options has those of its namesake in reference_statistics.lua. tests/reference/cases.R makes those computed in R.
return {
  {
    name = "puromycin", source = "R nls, confint, car::deltaMethod",
    fields = { n = 12, sigma = 10.93365819, ssr = 1195.448814 },
    estimates = { K = { 0.06412128168, 0.008280949498 }, Vm = { 212.6837431, 6.94715516 } },
  },
  {
    name = "puromycin, sandwich", source = "R sandwich",
    fields = { n = 12, sigma = 10.93365819, ssr = 1195.448814 },
    estimates = { K = { 0.06412128168, 0.007750061456 }, Vm = { 212.6837431, 4.819255745 } },
  },
  {
    name = "puromycin, weighted", source = "R nls",
    call = "nls", data = "treated",
    options = { model = "rate ~ Vm * conc / (K + conc)", start = { K = 0.1, Vm = 200 }, weights = "1 / conc" },
    fields = { n = 12, sigma = 53.0710331, ssr = 28165.34554 },
    estimates = { K = { 0.04525225671, 0.009461450595 }, Vm = { 190.5262107, 17.17327946 } },
  },
  {
    name = "puromycin, two groups", source = "R anova",
    fields = { n = 23, sigma = 10.40003317, ssr = 2055.053108 },
    estimates = {
      K = { 0.04770818451, 0.008281155791 }, Vm = { 160.2800462, 6.896014254 },
      dK = { 0.01641309718, 0.01142897155 }, dV = { 52.40369696, 9.551016832 },
    },
  },
  {
    name = "consumption function", source = "R minpack.lm",
    fields = { n = 204, sigma = 50.09459786, ssr = 504403.2157 },
    estimates = {
      a = { 458.7990396, 22.50140602 }, b = { 0.100852097, 0.01091041492 }, g = { 1.244827481, 0.01205490085 },
    },
  },
  {
    name = "consumption function, HAC", source = "R sandwich::NeweyWest",
    call = "nls", data = "macro",
    options = { model = "consumption ~ a + b * dpi^g", start = { a = 11, b = 0.9, g = 1 }, vcov = { hac = 4 } },
    fields = { n = 204, sigma = 50.09459786, ssr = 504403.2157 },
    estimates = {
      a = { 458.7990396, 50.11317552 }, b = { 0.100852097, 0.02747633724 }, g = { 1.244827481, 0.030672694 },
    },
  },
  {
    name = "investment, clustered", source = "R sandwich::vcovCL",
    fields = { n = 220, sigma = 90.28062756, ssr = 1768678.402 },
    estimates = {
      a = { -38.41005399, 18.05327599 }, b = { 0.114534363, 0.01612630113 }, c = { 0.2275141255, 0.08508661201 },
    },
  },
  {
    name = "assay, MAD scale", source = "R robustbase::nlrob for the estimates",
    call = "huber", data = "dnase_outlier",
    options = {
      model = "density ~ top / (1 + exp((mid - log(conc)) / width))", scale = "mad",
      start = { mid = 0, top = 3, width = 1 },
    },
    fields = { n = 16, sigma = 0.01591300332 },
    estimates = {
      mid = { 1.434072943, 0.07394152634 }, top = { 2.312079692, 0.06968696383 },
      width = { 1.036728548, 0.03004579999 },
    },
  },
  {
    name = "assay, proposal 2", source = "the definitions, computed in R",
    fields = { n = 16, sigma = 0.01644764995 },
    estimates = {
      mid = { 1.433438393, 0.07551237619 }, sigma = { 0.01644764995, 0.005427967235 },
      top = { 2.311502979, 0.07114459905 }, width = { 1.036678175, 0.03069350229 },
    },
  },
  {
    name = "assay, tanh", source = "the definitions, computed in R",
    fields = { n = 16, sigma = 0.02225266272 },
    estimates = {
      mid = { 1.426852074, 0.09201867075 }, sigma = { 0.02225266272, 0.00839948836 },
      top = { 2.306231124, 0.08613654797 }, width = { 1.040903893, 0.03744281394 },
    },
  },
  {
    name = "stack loss, MAD scale", source = "R MASS::rlm for the estimates",
    call = "huber", data = "stackloss",
    options = {
      model = "loss ~ a + b * air + c * water + d * acid", scale = "mad", start = { a = 0, b = 0, c = 0, d = 0 },
    },
    fields = { n = 21, sigma = 2.440489046 },
    estimates = {
      a = { -41.02648537, 8.538958329 }, b = { 0.8293857703, 0.0968013391 }, c = { 0.9260594155, 0.2641681823 },
      d = { -0.127846318, 0.1121880191 },
    },
  },
  {
    name = "stack loss, log-cosh", source = "the definitions, computed in R",
    fields = { n = 21 },
    estimates = {
      a = { -48.64046525, 5.046694261 }, b = { 0.7719556912, 0.1543618422 }, c = { 0.9267883421, 0.3950687309 },
    },
  },
  {
    name = "tobit", source = "R AER::tobit",
    fields = { loglik = -706.4048492, n = 601 },
    estimates = {
      b0 = { 9.082892746, 2.658814382 }, b1 = { -0.1603411995, 0.0777155406 }, b2 = { 0.5388976458, 0.1341742625 },
      b3 = { -1.723367077, 0.4047088804 }, b4 = { -2.267347105, 0.4081262578 }, s = { 8.273816735, 0.5553392374 },
    },
  },
  {
    name = "tobit, outer product", source = "the definitions, computed in R",
    call = "mle", data = "affairs",
    options = {
      loglik = "(affairs == 0) * log(normcdf(-(b0 + b1 * age + b2 * yearsmarried + b3 * religiousness "
        .. "+ b4 * rating) / s)) - (affairs > 0) * (log(s) + log(2 * pi) / 2 + ((affairs - (b0 + b1 "
        .. "* age + b2 * yearsmarried + b3 * religiousness + b4 * rating)) / s)^2 / 2)",
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0, s = 5 }, vcov = "opg",
    },
    fields = { loglik = -706.4048492, n = 601 },
    estimates = {
      b0 = { 9.082892746, 2.535455924 }, b1 = { -0.1603411995, 0.07477742756 }, b2 = { 0.5388976458, 0.1400664036 },
      b3 = { -1.723367077, 0.4123468936 }, b4 = { -2.267347105, 0.4447456375 }, s = { 8.273816735, 0.7244319447 },
    },
  },
  {
    name = "cost shares", source = "R systemfit",
    fields = { n = 25 },
    estimates = {
      be = { 0.04383281451, 0.00104890369 }, bk = { 0.05682400225, 0.001307206513 },
      bl = { 0.2535458277, 0.001987279361 }, dee = { 0.02938302705, 0.00740576579 },
      dke = { -0.008203480727, 0.004060894556 }, dkk = { 0.02987036026, 0.00575018502 },
      dkl = { 2.207618043e-05, 0.003674830101 }, dle = { -0.003211908283, 0.002748090213 },
      dll = { 0.0748771896, 0.006393546334 },
    },
  },
  {
    name = "cost shares, iterated", source = "R systemfit",
    call = "sur", data = "costs",
    options = {
      iterate = true,
      model = {
        "sk ~ bk + dkk * log(pk / pm) + dkl * log(pl / pm) + dke * log(pe / pm)",
        "sl ~ bl + dkl * log(pk / pm) + dll * log(pl / pm) + dle * log(pe / pm)",
        "se ~ be + dke * log(pk / pm) + dle * log(pl / pm) + dee * log(pe / pm)",
      },
      start = { be = 0, bk = 0, bl = 0, dee = 0, dke = 0, dkk = 0, dkl = 0, dle = 0, dll = 0 },
    },
    fields = { n = 25 },
    estimates = {
      be = { 0.04440999339, 0.0008533454511 }, bk = { 0.05689247808, 0.001345397843 },
      bl = { 0.2534380119, 0.002094503031 }, dee = { 0.01833869888, 0.004985855171 },
      dke = { -0.01067541492, 0.00338831124 }, dkk = { 0.02948326755, 0.005795641642 },
      dkl = { -4.709088497e-05, 0.003847865043 }, dle = { -0.004756336497, 0.002344098335 },
      dll = { 0.07543287173, 0.006757244162 },
    },
  },
  {
    name = "cost shares, ML", source = "R systemfit for the estimates and likelihood",
    fields = { loglik = 344.4673779, n = 25 },
    estimates = {
      ["Sigma[1,1]"] = { 1.006264183e-05, 2.846144911e-06 }, ["Sigma[1,2]"] = { 8.524786946e-06, 3.824634171e-06 },
      ["Sigma[1,3]"] = { 4.650874857e-06, 1.458164792e-06 }, ["Sigma[2,2]"] = { 2.911995437e-05, 8.236366882e-06 },
      ["Sigma[2,3]"] = { 4.189724704e-06, 2.085994762e-06 }, ["Sigma[3,3]"] = { 3.13292251e-06, 8.861243008e-07 },
      be = { 0.04440999339, 0.0008533454511 }, bk = { 0.05689247808, 0.001345397843 },
      bl = { 0.2534380119, 0.002094503031 }, dee = { 0.01833869888, 0.004985855171 },
      dke = { -0.01067541492, 0.00338831124 }, dkk = { 0.02948326755, 0.005795641642 },
      dkl = { -4.709088497e-05, 0.003847865043 }, dle = { -0.004756336497, 0.002344098335 },
      dll = { 0.07543287173, 0.006757244162 },
    },
  },
  {
    name = "pine growth", source = "the definitions, computed in R",
    fields = { n = 166 },
    estimates = {
      d0 = { -0.3029072069, 0.1099771065 }, d1 = { 0.1319403779, 0.05499028906 },
      d2 = { 0.1434492382, 0.0125891317 }, d3 = { 0.01736556953, 0.01389407411 },
      d4 = { -0.01498559394, 0.0009945915643 }, h0 = { -0.4715827564, 0.4619747822 },
      h1 = { 0.3858839415, 0.2043368965 }, h2 = { -5.629004376e-05, 0.0002951283691 },
      h3 = { 0.0001637233493, 2.203278356e-05 }, h4 = { 0.08579691376, 0.0145449554 },
    },
  },
  {
    name = "pine growth, instrumented", source = "the definitions, computed in R",
    fields = { n = 166 }, overid = { 8.590752653, 6 },
    estimates = {
      d0 = { -0.5002280767, 0.1520393111 }, d1 = { 0.03911324678, 0.08357513346 },
      d2 = { 0.2149964683, 0.03099115625 }, d3 = { -0.0004463723656, 0.01878292972 },
      d4 = { -0.01437333123, 0.001215621813 }, h0 = { -0.08339384152, 0.4194810674 },
      h1 = { 0.2085330064, 0.183303725 }, h2 = { 0.000184584978, 0.0002620855808 },
      h3 = { 0.0001600911595, 2.188621931e-05 }, h4 = { 0.09282151638, 0.01486699265 },
    },
  },
  {
    name = "pine growth, full information", source = "the definitions, computed in R",
    call = "fiml", data = "ppine",
    options = {
      endogenous = { "hg", "dg" },
      model = {
        "log(hg) ~ log( exp(h0 + h1 * log(tht) + h2 * tht^2 + h3 * elev + h4 * cr))",
        "dg ~ exp(d0 + d1 * log(dbh) + d2 * hg + d3 * cr + d4 * ba)",
      },
      start = {
        d0 = -0.5, d1 = 0.009, d2 = 0.25, d3 = 0.005, d4 = -0.02, h0 = -0.5, h1 = 0.5, h2 = -0.001, h3 = 0.0001,
        h4 = 0.08,
      },
    },
    fields = { loglik = -316.0139395, n = 166 },
    estimates = {
      ["Sigma[1,1]"] = { 0.1091232895, 0.0119948866 }, ["Sigma[1,2]"] = { -0.01308800979, 0.008854637407 },
      ["Sigma[2,2]"] = { 0.07120174267, 0.007909086587 }, d0 = { -0.2874228474, 0.1125374599 },
      d1 = { 0.1415847148, 0.0587594075 }, d2 = { 0.1390683067, 0.01549867126 },
      d3 = { 0.01691336815, 0.01442041561 }, d4 = { -0.01501048598, 0.001025149362 },
      h0 = { 0.03363881482, 0.5112656536 }, h1 = { 0.03319845913, 0.2307879406 },
      h2 = { 0.0004783411055, 0.0003600366425 }, h3 = { 0.000186932979, 2.850750768e-05 },
      h4 = { 0.1201044779, 0.01906902643 },
    },
  },
  {
    name = "translog demand", source = "the definitions, computed in R",
    fields = { n = 300 },
    estimates = {
      t1 = { -0.3994975723, 0.001118176197 }, t2 = { -0.1225910212, 0.01215488496 },
      t3 = { 0.03668784884, 0.007506905448 }, t4 = { -0.2505364234, 0.001042486654 },
      t5 = { -0.07387123266, 0.005355869961 }, t6 = { -0.0003883277162, 0.02888398567 },
      t7 = { -0.1060124155, 0.01799329584 }, t8 = { 0.02724955099, 0.02481425953 },
    },
  },
  {
    name = "translog demand, ML", source = "the definitions, computed in R",
    fields = { loglik = 1621.791727, n = 300 },
    estimates = {
      ["Sigma[1,1]"] = { 0.0003632182903, 2.965664921e-05 }, ["Sigma[1,2]"] = { -0.0002043296811, 2.255379311e-05 },
      ["Sigma[2,2]"] = { 0.0003051923857, 2.491885394e-05 }, t1 = { -0.3994978971, 0.001123479974 },
      t2 = { -0.1226215791, 0.01220265045 }, t3 = { 0.03667000082, 0.007535893361 },
      t4 = { -0.250537117, 0.001046329055 }, t5 = { -0.07388328591, 0.005376611083 },
      t6 = { -0.0004655626008, 0.02899658601 }, t7 = { -0.1060566992, 0.01806305631 },
      t8 = { 0.02718421739, 0.02490985144 },
    },
  },
  {
    name = "translog demand, ML, non-normal", source = "the definitions, computed in R",
    fields = { loglik = 1621.791727, n = 300 },
    estimates = {
      ["Sigma[1,1]"] = { 0.0003632182903, 3.517473985e-05 }, ["Sigma[1,2]"] = { -0.0002043296811, 2.528304232e-05 },
      ["Sigma[2,2]"] = { 0.0003051923857, 2.940204213e-05 }, t1 = { -0.3994978971, 0.001123479974 },
      t2 = { -0.1226215791, 0.01220265045 }, t3 = { 0.03667000082, 0.007535893361 },
      t4 = { -0.250537117, 0.001046329055 }, t5 = { -0.07388328591, 0.005376611083 },
      t6 = { -0.0004655626008, 0.02899658601 }, t7 = { -0.1060566992, 0.01806305631 },
      t8 = { 0.02718421739, 0.02490985144 },
    },
  },
  {
    name = "translog demand, ML, sandwich", source = "the definitions, computed in R",
    call = "mvml", data = "translog",
    options = {
      model = {
        "y1 ~ (t1 + t2 * l1 + t3 * l2 + (t6 - t2 - t3) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
        "y2 ~ (t4 + t3 * l1 + t5 * l2 + (t7 - t3 - t5) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3)",
      },
      start = { t1 = -0.3, t2 = 0, t3 = 0, t4 = -0.3, t5 = 0, t6 = 0, t7 = 0, t8 = 0 }, vcov = "sandwich",
    },
    fields = { loglik = 1621.791727, n = 300 },
    estimates = {
      ["Sigma[1,1]"] = { 0.0003632182903, 3.517473985e-05 }, ["Sigma[1,2]"] = { -0.0002043296811, 2.528304232e-05 },
      ["Sigma[2,2]"] = { 0.0003051923857, 2.940204213e-05 }, t1 = { -0.3994978971, 0.001177953649 },
      t2 = { -0.1226215791, 0.01116069277 }, t3 = { 0.03667000082, 0.006897454272 },
      t4 = { -0.250537117, 0.001043594221 }, t5 = { -0.07388328591, 0.004926322265 },
      t6 = { -0.0004655626008, 0.02678012868 }, t7 = { -0.1060566992, 0.01624616234 },
      t8 = { 0.02718421739, 0.02263338691 },
    },
  },
  {
    name = "Klein's model I", source = "R systemfit",
    fields = { n = 21 }, overid = { 24.29102306, 12 },
    estimates = {
      a0 = { 16.44079006, 1.304548758 }, a1 = { 0.1248904748, 0.1081290482 }, a2 = { 0.1631440928, 0.1004381928 },
      a3 = { 0.7900809364, 0.0379379054 }, b0 = { 28.17784687, 6.793770172 }, b1 = { -0.01307918242, 0.1618962388 },
      b2 = { 0.7557239621, 0.1529331286 }, b3 = { -0.1948482493, 0.03253069486 }, c0 = { 1.797217728, 1.115854981 },
      c1 = { 0.4004918798, 0.03181341371 }, c2 = { 0.181291015, 0.03415877582 },
      c3 = { 0.1496741151, 0.02793523638 },
    },
  },
  {
    name = "Klein's model I, full information", source = "gretl for the estimates and likelihood",
    call = "fiml", data = "klein",
    options = {
      endogenous = { "C", "I", "Wp" },
      model = {
        "C ~ a0 + a1 * (C + I + G - T - Wp) + a2 * P1 + a3 * (Wp + Wg)",
        "I ~ b0 + b1 * (C + I + G - T - Wp) + b2 * P1 + b3 * K1", "Wp ~ c0 + c1 * (C + I + G) + c2 * X1 + c3 * A",
      },
      start = {
        a0 = 16.44, a1 = 0.12, a2 = 0.16, a3 = 0.79, b0 = 28.18, b1 = -0.01, b2 = 0.76, b3 = -0.19, c0 = 1.8,
        c1 = 0.4, c2 = 0.18, c3 = 0.15,
      },
    },
    fields = { loglik = -83.32380967, n = 21 },
    estimates = {
      ["Sigma[1,1]"] = { 2.104152486, 3.558561697 }, ["Sigma[1,2]"] = { 3.879017974, 8.333806241 },
      ["Sigma[1,3]"] = { 0.4816960149, 2.04409905 }, ["Sigma[2,2]"] = { 12.77154041, 18.36163229 },
      ["Sigma[2,3]"] = { 3.8574775, 4.501885226 }, ["Sigma[3,3]"] = { 1.801116762, 1.416431231 },
      a0 = { 18.34327218, 4.625659463 }, a1 = { -0.2323887662, 0.580620679 }, a2 = { 0.3856730901, 0.3017459685 },
      a3 = { 0.8018443392, 0.04449452183 }, b0 = { 27.26386576, 9.534605487 }, b1 = { -0.801006026, 0.8401882048 },
      b2 = { 1.051852141, 0.4243612208 }, b3 = { -0.148099063, 0.04679586778 }, c0 = { 5.794287581, 3.240622273 },
      c1 = { 0.2341176398, 0.09501316942 }, c2 = { 0.2846766802, 0.06286296813 },
      c3 = { 0.2348346571, 0.05652796897 },
    },
  },
  {
    name = "Klein's model I, maintained hypothesis", source = "the definitions, computed in R",
    fields = { n = 21 }, overid = { 24.29102306, 12 },
    estimates = {
      a0 = { 16.44079006, 1.304548758 }, a1 = { 0.1248904748, 0.1081290482 }, a2 = { 0.1631440928, 0.1004381928 },
      a3 = { 0.7900809364, 0.0379379054 }, b0 = { 28.17784687, 6.793770172 }, b1 = { -0.01307918242, 0.1618962388 },
      b2 = { 0.7557239621, 0.1529331286 }, b3 = { -0.1948482493, 0.03253069486 }, c0 = { 1.797217728, 1.115854981 },
      c1 = { 0.4004918798, 0.03181341371 }, c2 = { 0.181291015, 0.03415877582 },
      c3 = { 0.1496741151, 0.02793523638 },
    },
  },
  {
    name = "food market, iterated", source = "R systemfit",
    fields = { n = 20 }, overid = { 2.98311919, 1 },
    estimates = {
      a0 = { 94.63330387, 7.302652095 }, a1 = { -0.2435565378, 0.08895412124 }, a2 = { 0.3139917943, 0.04327991369 },
      b0 = { 52.55269454, 11.39572123 }, b1 = { 0.2270568531, 0.09563158881 }, b2 = { 0.2244963597, 0.04162639167 },
      b3 = { 0.375574662, 0.06409519888 },
    },
  },
  {
    name = "consumption function, instrumented", source = "the definitions, computed in R",
    fields = { n = 202 }, overid = { 0.435740643, 1 },
    estimates = {
      a = { 627.030502, 26.40800176 }, b = { 0.04029076704, 0.006004953544 }, g = { 1.347380661, 0.01669023321 },
    },
  },
  {
    name = "weight loss, three groups", source = "the definitions, computed in R",
    call = "hartley_booker", data = "wtloss",
    options = {
      groups = "third", model = "weight ~ b0 + b1 * 2^(-days / half)", start = { b0 = 90, b1 = 95, half = 120 },
    },
    fields = { n = 52 },
    estimates = {
      b0 = { 81.57298794, 3.451377782 }, b1 = { 102.3753772, 3.071789712 }, half = { 141.8292201, 8.281928053 },
    },
  },
  {
    name = "weight loss, six groups", source = "the definitions, computed in R",
    fields = { n = 52 },
    estimates = {
      b0 = { 81.65001299, 2.342366094 }, b1 = { 102.3813904, 2.139479408 }, half = { 141.4321043, 5.488640096 },
    },
  },
  {
    name = "Euler equation, one step", source = "the gretl guide",
    call = "gmm", data = "hall",
    options = {
      instruments = { "lag(consrat, 1)", "lag(consrat, 2)", "lag(ewr, 1)", "lag(ewr, 2)" },
      model = "delta * ewr * consrat^(alpha - 1) - 1", start = { alpha = 0.5, delta = 0.5 }, steps = 1,
    },
    fields = { n = 465 },
    estimates = { alpha = { 0.3981966157, 2.26341951 }, delta = { 0.993179676, 0.004393406229 } },
  },
  {
    name = "Euler equation, iterated", source = "the gretl guide",
    fields = { n = 465 }, overid = { 11.81027098, 3 },
    estimates = { alpha = { -0.3443172977, 2.214587528 }, delta = { 0.9915661548, 0.004236211765 } },
  },
  {
    name = "Euler equation, two steps", source = "the definitions, computed in R",
    fields = { n = 465 }, overid = { 11.64562166, 3 },
    estimates = { alpha = { -0.3167768948, 2.215115852 }, delta = { 0.9916377981, 0.004238706357 } },
  },
  {
    name = "Euler equation, HAC", source = "the definitions, computed in R",
    fields = { n = 465 }, overid = { 10.29324579, 3 },
    estimates = { alpha = { 0.6016118481, 2.012142383 }, delta = { 0.9909474709, 0.004445735136 } },
  },
  {
    name = "gamma moments", source = "the definitions, computed in R",
    fields = { n = 534 }, overid = { 11.11100032, 1 },
    estimates = { k = { 4.391395792, 0.2388464546 }, r = { 0.5016920691, 0.03298793804 } },
  },
  {
    name = "gamma moments, continuously updated", source = "the definitions, computed in R",
    fields = { n = 534 }, overid = { 11.1307604, 1 },
    estimates = { k = { 4.43882743, 0.2446677769 }, r = { 0.5077687354, 0.033692453 } },
  },
  {
    name = "boat trips, Poisson", source = "R glm, sandwich",
    fields = { n = 659 },
    estimates = {
      b0 = { 0.671114247, 0.4548691963 }, b1 = { 0.5589451434, 0.04257675775 }, b2 = { 0.5367447497, 0.1928464891 },
      b3 = { -0.1675428232, 0.05499021995 }, b4 = { -0.01667341152, 0.004340031745 },
    },
  },
  {
    name = "boat trips, Poisson taken as true", source = "R anova with test Rao",
    fields = { n = 659 },
    estimates = {
      b0 = { 0.671114247, 0.09135615293 }, b1 = { 0.5589451434, 0.01573993256 },
      b2 = { 0.5367447497, 0.05562788775 }, b3 = { -0.1675428232, 0.01921593728 },
      b4 = { -0.01667341152, 0.001025877955 },
    },
  },
  {
    name = "boat trips, negative binomial", source = "R glm, sandwich",
    call = "pml", data = "recreation",
    options = {
      family = "negbin", model = 'trips ~ exp(b0 + b1 * quality + b2 * (ski == "yes") + b3 * income + b4 * costS)',
      size = 0.8, start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0, b4 = 0 },
    },
    fields = { n = 659 },
    estimates = {
      b0 = { -0.525210354, 0.5342621549 }, b1 = { 0.8448033703, 0.04535643198 }, b2 = { 0.546708423, 0.2425858498 },
      b3 = { -0.08890859359, 0.06746630119 }, b4 = { -0.01330473627, 0.005028485787 },
    },
  },
  {
    name = "boat trips, two steps", source = "the definitions, computed in R",
    call = "qgpml", data = "recreation",
    options = {
      family = "negbin", model = 'trips ~ exp(b0 + b1 * quality + b2 * (ski == "yes"))',
      start = { b0 = 0, b1 = 0, b2 = 0 },
    },
    fields = { eta = 1.704012425, n = 659 },
    estimates = {
      b0 = { -1.418919785, 0.1225304848 }, b1 = { 0.8859583571, 0.03735738854 }, b2 = { 0.1447056573, 0.1416105865 },
    },
  },
  {
    name = "menarche, probit", source = "R glm, sandwich",
    call = "pml", data = "menarche",
    options = {
      family = "binomial", model = "reached ~ total * normcdf(a + b * age)", start = { a = -6, b = 0.5 },
      trials = "total",
    },
    fields = { n = 25 },
    estimates = { a = { -11.81894176, 0.3438892968 }, b = { 0.9078230693, 0.0269288628 } },
  },
  {
    name = "wages, gamma", source = "R glm, sandwich",
    fields = { n = 534 },
    estimates = {
      b0 = { 0.6075778087, 0.1333862378 }, b1 = { 0.09331692443, 0.00840716917 },
      b2 = { 0.03080869167, 0.008135301955 }, b3 = { -0.0004368638832, 0.0001689494094 },
    },
  },
  {
    name = "wages, two steps, normal", source = "the definitions, computed in R",
    fields = { eta = 0.260447577, n = 534 },
    estimates = {
      b0 = { 0.6240496419, 0.1360747305 }, b1 = { 0.0923991593, 0.009173912207 },
      b2 = { 0.03015213064, 0.006196983658 }, b3 = { -0.0004217292626, 0.0001349318847 },
    },
  },
  {
    name = "wages, two steps, gamma", source = "the definitions, computed in R",
    call = "qgpml", data = "wages",
    options = {
      family = "gamma", model = "wage ~ exp(b0 + b1 * education + b2 * experience + b3 * experience^2)",
      start = { b0 = 0, b1 = 0, b2 = 0, b3 = 0 }, variance = "mean^1.5",
    },
    fields = { eta = 0.7556406855, n = 534 },
    estimates = {
      b0 = { 0.5932946948, 0.1364616253 }, b1 = { 0.09454102333, 0.008974262681 },
      b2 = { 0.031212588, 0.00639477983 }, b3 = { -0.000456077669, 0.0001415797497 },
    },
  },
  {
    name = "wages, mean and variance", source = "the definitions, computed in R",
    fields = { n = 534 },
    estimates = {
      b0 = { 0.6528112407, 0.2371954177 }, b1 = { 0.1005908891, 0.007983719756 },
      b2 = { 0.01500903976, 0.02010323572 }, b3 = { -0.0001322434984, 0.0003764066656 },
      v0 = { -0.5241632567, 0.9496197216 }, v1 = { 1.605026817, 0.4535638279 },
    },
  },
}
