# Each text of an advice, in English and in Dutch. Outside the appendix: no abbreviations, and no words of the trade.
and: [and, en]
months:
  - January February March April May June July August September October November December
  - januari februari maart april mei juni juli augustus september oktober november december
as written: [the plan as described, het plan zoals beschreven]
doing nothing: [doing nothing, niets doen]
hub: [the shared site, de gezamenlijke locatie]
all firms: [All together, Allen samen]
"yes": ["yes", ja]
"no": ["no", nee]
nobody: [nobody, niemand]
warning: [Warning, Let op]
advice: [Advice, Advies]
dated: ["Advice of {date}", "Advies van {date}"]

# The first page
of: ["{amount} of {name}", "{amount} {name}"]
build: ["Build {what}.", "Bouw {what}."]
build in: ["In year {year}, build {what}.", "Bouw in jaar {year}: {what}."]
rent: ["Rent up to {what}, in the years {first} to {last}.", "Huur ten hoogste {what}, in de jaren {first} tot en met {last}."]
years count: ["Year 0 is the first year.", "Jaar 0 is het eerste jaar."]
choose: ["Choose the option ‘{name}’.", "Kies de optie ‘{name}’."]
build nothing: ["Nothing needs to be built.", "Er hoeft niets gebouwd te worden."]
do nothing: ["Do nothing for now: no option does better than going on as today.", "Doe voorlopig niets: geen optie is beter dan doorgaan zoals nu."]
pays:
  - "It pays. Over {years} years, the firms together are {npv} better off than if they do nothing, in today's money."
  - "Het loont. Over {years} jaar zijn de bedrijven samen {npv} beter af dan bij niets doen, in geld van nu."
costs:
  - "In money alone it does not pay. Over {years} years it costs the firms together {npv} more than doing nothing, in today's money."
  - "In geld alleen loont het niet. Over {years} jaar kost het de bedrijven samen {npv} meer dan niets doen, in geld van nu."
avoids:
  - "Apart from that, it avoids shortages that would cost them {value} in lost work. Nobody pays that sum out."
  - "Daarnaast voorkomt het tekorten die hun {value} aan verloren werk zouden kosten. Dat bedrag keert niemand uit."
adds shortages:
  - "Against that, there are more shortages than today, which cost them {value} in lost work."
  - "Daar staat tegenover dat er meer tekorten zijn dan nu, die hun {value} aan verloren werk kosten."
for the targets: ["Doing nothing would break what the firms ask of their supply.", "Niets doen zou niet voldoen aan wat de bedrijven van hun levering vragen."]
doubts:
  - "Warning: some of the input looks wrong, and so may this advice be. Have it checked first; the appendix says what."
  - "Let op: een deel van de invoer lijkt niet te kloppen, en dit advies dan ook niet. Laat dat eerst nakijken; de bijlage zegt wat."
misses:
  - "Warning: no option keeps shortages as rare as the firms ask. This one comes nearest."
  - "Let op: geen optie houdt tekorten zo zeldzaam als de bedrijven vragen. Deze komt het dichtst in de buurt."
optimistic:
  - "Warning: these figures assume that the park is run with perfect knowledge of what is coming. In practice it saves less, and runs short more often."
  - "Let op: deze cijfers gaan ervan uit dat het terrein wordt bestuurd met volledige kennis van wat komt. In de praktijk bespaart het minder en zijn er vaker tekorten."
repeats: ["The figures assume that each year's use repeats the measured year.", "De cijfers gaan ervan uit dat het verbruik elk jaar gelijk is aan het gemeten jaar."]
investment: [Investment, Investering]
after subsidy: ["{amount} after subsidy", "{amount} na subsidie"]
in stages: ["in all, of which {amount} now", "in totaal, waarvan {amount} nu"]
saves: ["It saves {amount} in the first year", "Het bespaart {amount} in het eerste jaar"]
costs more: ["Running costs {amount} more in the first year", "Het gebruik kost {amount} meer in het eerste jaar"]
paid back: [Paid back in, Terugverdiend in]
n years: ["{years} years", "{years} jaar"]
not within: ["not within {years} years", "niet binnen {years} jaar"]
nothing to repay: [nothing to pay back, niets terug te verdienen]
payback range: ["{low} with good years; {high} with bad ones", "{low} bij goede jaren; {high} bij slechte"]
with shortages: ["{years} counting the avoided shortages", "{years} met de voorkomen tekorten meegeteld"]
short typical: [Short in a typical year, Tekort in een gewoon jaar]
short bad: [Short in a bad year, Tekort in een slecht jaar]
short mean: [Short in a year, Tekort per jaar]
n hours: ["{hours} hours", "{hours} uur"]
if nothing: ["{hours} hours if you do nothing", "{hours} uur bij niets doen"]
short means:
  - "‘Short’ means that at least one firm gets less than it asks for, and has to turn something down. A bad year is one in ten."
  - "‘Tekort’ betekent dat minstens één bedrijf minder krijgt dan het vraagt, en iets moet terugschakelen. Een slecht jaar is één op de tien."
hardest year: ["These are for year {year}, the hardest.", "Dit geldt voor jaar {year}, het zwaarste."]
room: [Room to grow, Ruimte om te groeien]
none: [none, geen]
over tenfold: [over tenfold, ruim tienvoudig]
room target: ["more use at all firms, before shortages pass what the firms ask", "meer verbruik bij alle bedrijven, voordat er meer tekort is dan zij toelaten"]
room hours: ["more use at all firms, before they are short for {hours} hours a year", "meer verbruik bij alle bedrijven, voordat er {hours} uur per jaar tekort is"]
matter most: [The assumptions that matter most, De aannames die er het meest toe doen]
effect: ["If {what}, the firms are {amount} worse off.", "Als {what}, zijn de bedrijven {amount} slechter af."]
then loses: ["It would then no longer be worth doing.", "Dan is het de moeite niet meer waard."]
then costs: ["In money alone it would then no longer pay.", "In geld alleen loont het dan niet meer."]
if investment: ["building costs a fifth more", "de bouw een vijfde duurder is"]
if lifetime: ["the equipment lasts a fifth less long", "de installaties een vijfde korter meegaan"]
if discount_rate: ["interest is two points higher", "de rente twee punten hoger is"]
if energy: ["the difference in the energy bill is a fifth less favourable", "het verschil in de energierekening een vijfde ongunstiger is"]
if network: ["the difference in grid charges is a fifth less favourable", "het verschil in netkosten een vijfde ongunstiger is"]
if upkeep: ["upkeep, fuel and rent are a fifth less favourable", "onderhoud, brandstof en huur een vijfde ongunstiger zijn"]
if shortages: ["the harm of a shortage is misjudged by half", "de schade van een tekort voor de helft verkeerd is geschat"]
chart: ["Money ahead or behind, against doing nothing", "Voor of achter in geld, vergeleken met niets doen"]
chart axis: [Years from now, Jaren vanaf nu]

# The options, and what stands where
options: [The options, De opties]
options lead:
  - "All options went through the same years, and are set against the same ‘doing nothing’. The advice is the one with the highest gain that keeps any limits on shortages."
  - "Alle opties zijn door dezelfde jaren gerekend en tegen hetzelfde ‘niets doen’ afgezet. Het advies is die met het grootste voordeel die zich aan eventuele grenzen voor tekorten houdt."
option: [Option, Optie]
advised: ["{name} (advised)", "{name} (geadviseerd)"]
no design: ["For ‘{name}’, nothing could be found that does what is asked. The appendix says why.", "Voor ‘{name}’ is niets gevonden dat doet wat gevraagd is. De bijlage zegt waarom."]
col investment: [Investment (€), Investering (€)]
col cost: [Cost a year (€), Kosten per jaar (€)]
col payback: [Paid back in (years), Terugverdiend in (jaar)]
col npv: [Gain in money (€), Voordeel in geld (€)]
col gain: [With avoided shortages (€), Met voorkomen tekorten (€)]
col short: [Hours short a year, Uren tekort per jaar]
col keeps: [Rarely enough, Zelden genoeg]
cost upfront:
  - "Note: here the cost a year is that of the first year, with the whole investment in it. Later years cost that much less."
  - "Let op: de kosten per jaar zijn hier die van het eerste jaar, met de hele investering erin. Latere jaren kosten zoveel minder."
cost annuity:
  - "The cost a year is the whole bill of all firms: energy, grid charges, upkeep, and the investment with interest spread over its life."
  - "De kosten per jaar zijn de hele rekening van alle bedrijven: energie, netkosten, onderhoud, en de investering met rente verdeeld over de levensduur."
where: [What to build where, Wat waar te bouwen]
col year: [Year, Jaar]
col what: [What, Wat]
col place: [Where, Waar]
col size: [Size, Omvang]
col unit: [Unit, Eenheid]
col power: [Power (kW), Vermogen (kW)]
at cap: [as large as allowed, zo groot als toegestaan]
col remark: [Remark, Opmerking]
contract: ["Contract {power} kW with the grid operator for {whom}.", "Contracteer {power} kW bij de netbeheerder voor {whom}."]
window contract: ["Add {power} kW in the agreed hours for {whom}.", "Neem daarbij {power} kW in de afgesproken uren voor {whom}."]
the group: [the group, de groep]
control:
  - "The figures need a control system that measures each firm, and runs the storage and the chargers by itself."
  - "De cijfers vragen om een regelsysteem dat elk bedrijf meet, en de opslag en de laders zelf aanstuurt."

# Sharing
sharing: [Who pays what, Wie betaalt wat]
sharing lead:
  - "The whole cost is {cost} a year. There is more than one fair way to share it, and the firms have to agree on one. We suggest sharing {rule}."
  - "De totale kosten zijn {cost} per jaar. Er is meer dan één eerlijke verdeling, en de bedrijven moeten er samen één kiezen. Wij stellen voor te verdelen {rule}."
own bills: ["Each firm goes on paying its own bill.", "Elk bedrijf blijft zijn eigen rekening betalen."]
no stable rule:
  - "Under each of these ways, some firms would do better by themselves. A smaller hub may suit them better."
  - "Bij elk van deze manieren zijn sommige bedrijven zelfstandig beter af. Een kleinere hub past hun misschien beter."
rule energy: [by energy, naar verbruik]
rule peak: [by peak, naar piek]
rule key: [by the agreed key, volgens de afgesproken sleutel]
rule shapley: [by contribution, naar bijdrage]
rule nucleolus: [so that all stay, zodat iedereen blijft]
how energy: ["in proportion to the energy that each uses.", "naar rato van de energie die elk verbruikt."]
how peak: ["in proportion to each one's highest use.", "naar rato van ieders hoogste verbruik."]
how key: ["in the proportions that the firms gave.", "in de verhouding die de bedrijven hebben opgegeven."]
how shapley: ["each pays what it adds to the cost, on average over all orders in which the firms could join.", "elk betaalt wat het aan de kosten toevoegt, gemiddeld over alle volgordes van toetreden."]
how nucleolus: ["so that the group that gains least from staying gains as much as it can.", "zo dat de groep die het minst aan blijven heeft, er zoveel mogelijk aan heeft."]
each pays: [What each firm pays (€ a year), Wat elk bedrijf betaalt (€ per jaar)]
col firm: [Firm, Bedrijf]
col nothing: [Doing nothing, Niets doen]
col alone: [Going alone, Alleen verder]
leaving: [Would anyone do better to leave?, Is iemand beter af door uit te stappen?]
col rule: [Sharing, Verdeling]
col who: [Who, Wie]
col by: [By how much (€ a year), Hoeveel (€ per jaar)]
alone means:
  - "Going alone, a firm builds what is best for itself, with only its part of the grid's capacity. Whether leaving is better counts both the money and the shortages."
  - "Wie alleen verder gaat, bouwt wat voor hemzelf het beste is, met alleen zijn deel van de netcapaciteit. Of uitstappen beter is, telt zowel het geld als de tekorten."
premium means:
  - "The cost of going alone leaves out the firms' own limits, such as on shortages or on the budget. Whether leaving is better does allow for them."
  - "De kosten van alleen verder gaan laten de eigen grenzen van de bedrijven weg, zoals voor tekorten of het budget. Of uitstappen beter is, houdt er wel rekening mee."

# A firm's page
firm pays: ["Shared {rule}, you pay {share} a year for all your energy and your part of the hub. Doing nothing, you pay {today}.", "Verdeeld {rule} betaalt u {share} per jaar voor al uw energie en uw deel van de hub. Bij niets doen betaalt u {today}."]
firm sole: ["You pay {share} a year for all your energy and what is built. Doing nothing, you pay {today}.", "U betaalt {share} per jaar voor al uw energie en wat er gebouwd wordt. Bij niets doen betaalt u {today}."]
firm own: ["You go on paying {today} a year.", "U blijft {today} per jaar betalen."]
firm alone: ["Going alone, you would pay {alone}.", "Alleen verder zou u {alone} betalen."]
firm harm: ["With the hub, your shortages cost you {after} a year in lost work, against {before} doing nothing.", "Met de hub kosten uw tekorten u {after} per jaar aan verloren werk, tegen {before} bij niets doen."]
firm site: ["At your site: {what}.", "Op uw terrein: {what}."]
firm late: ["Of your {all} departures a year, {late} leave without a full charge.", "Van uw {all} vertrekken per jaar zijn er {late} niet volgeladen."]
firm room: ["more use, if only you grow", "meer verbruik, als alleen u groeit"]
firm table: ["What {name} pays under each way of sharing (€ a year)", "Wat {name} betaalt bij elke verdeling (€ per jaar)"]
col pays: [You pay, U betaalt]
col saves nothing: [Saved on doing nothing, Bespaard op niets doen]
col saves alone: [Saved on going alone, Bespaard op alleen verder]
col better nothing: ["Gain on doing nothing, with shortages", "Voordeel op niets doen, met tekorten"]
col better alone: ["Gain on going alone, with shortages", "Voordeel op alleen verder, met tekorten"]

# The appendix
appendix: [Technical appendix, Technische bijlage]
returns: [Business case, Businesscase]
col figure: [Figure, Grootheid]
col mean: [Mean year, Gemiddeld jaar]
col p10: [10th percentile, 10e percentiel]
col p90: [90th percentile, 90e percentiel]
row npv: [NPV (€), NCW (€)]
row irr: [IRR (%), IRR (%)]
row payback: [Payback (years), Terugverdientijd (jaar)]
row discounted_payback: [Discounted payback (years), Verdisconteerde terugverdientijd (jaar)]
row npv_with_shortages: [NPV with avoided shortages (€), NCW met voorkomen tekorten (€)]
no irr: ["There is no IRR: no single rate brings the NPV of these cash flows to 0.", "Er is geen IRR: er is niet één rente die de NCW van deze kasstromen op 0 brengt."]
ranges:
  - "A percentile is that of projects in which every year is like one simulated year. A dash is no IRR, or no payback within the project."
  - "Een percentiel is dat van projecten waarin elk jaar gelijk is aan één gesimuleerd jaar. Een streepje is geen IRR, of niet terugverdiend binnen het project."
cash flow: [Cash flow against doing nothing (€), Kasstroom tegenover niets doen (€)]
item investment: [Investment, Investering]
item subsidy: [Subsidy, Subsidie]
item replacement: [Replacement, Vervanging]
item energy: [Energy, Energie]
item network: [Grid charges, Netkosten]
item upkeep: [Upkeep and rent, Onderhoud en huur]
item tax: [Tax, Belasting]
item residual: [Residual value, Restwaarde]
col total: [Cash flow, Kasstroom]
col cumulative: [So far, Tot dan]
col avoided: [Avoided shortages, Voorkomen tekorten]
shortages: [Shortages on average, Tekorten gemiddeld]
col eens: [EENS (kWh/year), EENS (kWh/jaar)]
col eens error: [Its standard error, Standaardfout]
col lole: [LOLE (h/year), LOLE (uur/jaar)]
col eens today: [EENS doing nothing, EENS bij niets doen]
col lole today: [LOLE doing nothing, LOLE bij niets doen]
errors: [Error of the shares from sampling the coalitions (€ a year), Fout in de aandelen door de steekproef van coalities (€ per jaar)]
effects: ["Change in the NPV, or in the value of the shortages", "Verandering van de NCW, of van de waarde van de tekorten"]
col if: [If, Als]
col change: [Change (€), Verandering (€)]
basis: [What this rests on, Waarop dit berust]
col value: [Value, Waarde]
fact data: [Data, Gegevens]
data: ["{steps} steps of {minutes} minutes from {date}", "{steps} stappen van {minutes} minuten vanaf {date}"]
fact figures: [Figures, Cijfers]
simulated: ["{years} simulated years under the {control} controller, seed {seed}", "{years} gesimuleerde jaren met regelaar ‘{control}’, seed {seed}"]
by optimiser: ["the optimiser's, with foresight, seed {seed}; the controller cannot handle: {obstacle}. Ageing counts only as sampled", "van de optimalisatie, met voorkennis, seed {seed}; de regelaar kan niet overweg met: {obstacle}. Veroudering telt alleen zoals bemonsterd"]
fact design: [Design, Ontwerp]
certified: ["certified with {confidence} % confidence, on other years", "gecertificeerd met {confidence} % betrouwbaarheid, op andere jaren"]
optimised: ["by the optimiser, with a gap of {gap} % to its lower bound", "door de optimalisatie, met een gap van {gap} % tot de ondergrens"]
fact project_years: [Project (years), Looptijd (jaar)]
fact discount_rate: [Discount rate (%), Discontovoet (%)]
fact price_escalation: [Rise in prices (% a year), Prijsstijging (% per jaar)]
fact cost_escalation: [Rise in costs (% a year), Kostenstijging (% per jaar)]
fact tax: [Tax on profit (%), Winstbelasting (%)]
fact penalty: [Price of a shortage (€/kWh), Prijs van een tekort (€/kWh)]
no penalty: ["none; {price} is assumed for groups of firms by themselves", "geen; voor groepen bedrijven op zichzelf is {price} aangenomen"]
fact shares: [Shares, Aandelen]
coalitions: ["‘by contribution’ is the Shapley value and ‘so that all stay’ the nucleolus, from {count} coalitions", "‘naar bijdrage’ is de Shapley-waarde en ‘zodat iedereen blijft’ de nucleolus, uit {count} coalities"]
fact premium: ["Cost of the targets and caps, added to all coalitions by peak (€ a year)", "Kosten van de doelen en grenzen, naar piek bij alle coalities opgeteld (€ per jaar)"]
terms:
  - "NPV: net present value. IRR: internal rate of return. EENS: expected energy not supplied. LOLE: hours a year with a shortage. The project's year 0 is its start in the cash flow, and its first year elsewhere."
  - "NCW: netto contante waarde. IRR: interne rentevoet. EENS: verwachte niet geleverde energie. LOLE: uren per jaar met een tekort. Jaar 0 is in de kasstroom de start, en elders het eerste jaar."
case file: [The case of the advised option, De casus van de geadviseerde optie]
made with: [Made with, Gemaakt met]
technologies: [Technologies, Technieken]
col capex: [Investment (€/unit), Investering (€/eenheid)]
col opex: [Upkeep (€/unit/year), Onderhoud (€/eenheid/jaar)]
col life: [Lifetime (years), Levensduur (jaar)]
