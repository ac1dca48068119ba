--- LaTeX for the Greek letters and signs at which pdfLaTeX stops. It needs no package.
local signs = {}

local function as_math(name) return "$" .. (name:find("^%a%a") and "\\" or "") .. name .. "$" end

-- Consecutive characters from a first code point.
for first, names in pairs{
  [0x3B1] = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    .. "upsilon varphi chi psi omega",
  [0x391] = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega",
} do
  local code = first
  for name in names:gmatch("%S+") do
    signs[utf8.char(code)], code = #name == 1 and name or as_math(name), code + 1
  end
end

for sign, name in ([[
  ≥ geq ≤ leq ⩾ geq ⩽ leq ≧ geq ≦ leq ≠ neq ≈ approx ≃ simeq ≅ cong ≡ equiv ∼ sim ≪ ll ≫ gg ∝ propto
  − - ∓ mp ⋅ cdot ∙ cdot ∗ ast ∘ circ ∕ / ∣ | ∥ | ⊥ perp ⊗ otimes ⊕ oplus ★ star ⋆ star ⋯ cdots
  ∞ infty √ surd ∂ partial ∇ nabla ∆ Delta ∑ sum ∏ prod ∫ int ′ {}' ″ {}'' ℓ ell ℏ hbar
  ∈ in ∉ notin ⊂ subset ⊃ supset ⊆ subseteq ⊇ supseteq ∩ cap ∪ cup ∅ emptyset ∀ forall ∃ exists ∧ wedge ∨ vee
  ↔ leftrightarrow ⇒ Rightarrow ⇐ Leftarrow ⇔ Leftrightarrow ⇌ rightleftharpoons ↦ mapsto ✓ surd « ll » gg
  ϵ epsilon ϑ vartheta ϕ phi ϖ varpi ϱ varrho
]]):gmatch("(%S+) (%S+)") do signs[sign] = as_math(name) end

for sign, plain in ([[
  ⅓ 1/3 ⅔ 2/3 ⅛ 1/8 Ⅰ I Ⅱ II Ⅲ III Ⅳ IV Ⅴ V ‚ , „ ,, ‹ ` › ' ℉ \textdegree{}F
]] .. "\u{212A} K \u{212B} \\AA{} \u{2009} \\, \u{200A} \\, \u{202F} \\, \u{2002} ~ \u{2003} ~ \u{2007} ~ \u{200B} {}"
):gmatch("(%S+) (%S+)") do signs[sign] = plain end

for command, list in pairs{
  textsubscript = "₀0 ₁1 ₂2 ₃3 ₄4 ₅5 ₆6 ₇7 ₈8 ₉9 ₊+ ₋$-$ ₌= ₍( ₎) ₐa ₑe ₕh ᵢi ⱼj ₖk ₗl ₘm ₙn ₒo ₚp ᵣr ₛs ₜt ᵤu ᵥv ₓx",
  textsuperscript = "⁰0 ⁴4 ⁵5 ⁶6 ⁷7 ⁸8 ⁹9 ⁺+ ⁻$-$ ⁼= ⁽( ⁾) ᵃa ᵇb ᶜc ᵈd ᵉe ⁱi ᵏk ⁿn ᵗt ˣx ᵀT",
} do
  for sign, plain in list:gmatch("([\128-\255]+)(%S+)") do signs[sign] = ("\\%s{%s}"):format(command, plain) end
end

local function is_sign(code)
  return code >= 0x2B0 and code <= 0x36F or code >= 0x2000 and code <= 0x2BFF or code >= 0xFE00 and code <= 0xFE0F
    or code >= 0x1D400 and code <= 0x1FAFF
end

-- Dashes, quotes, daggers, dots, per mille, the euro, degrees Celsius, the ohm, the trade mark and four arrows.
local KNOWN = "\u{2010}\u{2011}\u{2012}–—‘’“”†‡•…‰€℃\u{2126}™←↑→↓"

--- LaTeX for a character outside ASCII, or nil to leave it as it is. Where the engine cannot set a rare sign, its
--- code point shows.
---@param character string
---@return string?
return function(character)
  local code = utf8.len(character) == 1 and utf8.codepoint(character)
  local rare = code and is_sign(code) and not KNOWN:find(character, 1, true)
  return signs[character] or rare and ("{\\ifdefined\\Uchar %s\\else[U+%04X]\\fi}"):format(character, code) or nil
end
