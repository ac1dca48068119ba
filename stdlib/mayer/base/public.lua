--- Where the public names live. mayer/init.lua fills this in, so that a lower layer can offer a higher one's methods,
--- and load them on first use, without naming it.
---@class PublicNames
---@field namespace table the table `mayer`
---@field modules table<string, string> a public name -> the module that is its value
---@field fields table<string, string> a public name -> the module that has a field of that name
---@field fit_methods table<string, string> a method of fits -> the module that has it
---@field fit_summary string the module that prints a fit
---@field study_methods table<string, string> a method of studies -> the module that is it, or has it
return { fit_methods = {}, study_methods = {} }
