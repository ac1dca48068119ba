std = "lua54"
max_line_length = 120
exclude_files = { "build*/" }
files["tests/spec"] = { std = "+busted" }
files["tests/support"] = { std = "+busted" }
files["examples"] = { read_globals = { "mayer" } }
