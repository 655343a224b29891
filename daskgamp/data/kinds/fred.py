"""The series of FRED-MD by their names: the kind, the usual code and a label for each."""

from functools import cache

from daskgamp.data.about import KINDS, About

# A line holds: the names that a series has had | kind and code | label.
_SERIES = """
RPI|index 5|Real personal income
W875RX1|index 5|Real income less transfers
INDPRO|index 5|Industrial production
IPFPNSS|index 5|Output of products and supplies
IPFINAL|index 5|Output of final products
IPCONGD|index 5|Output of consumer goods
IPDCONGD|index 5|Output of consumer durables
IPNCONGD|index 5|Output of consumer nondurables
IPBUSEQ|index 5|Output of business equipment
IPMAT|index 5|Output of materials
IPDMAT|index 5|Output of durable materials
IPNMAT|index 5|Output of nondurable materials
IPMANSICS|index 5|Manufacturing output
IPB51222S|index 5|Output of home utilities
IPFUELS|index 5|Output of fuels
NAPMPI|share 1|Purchasing managers: output
CUMFNS|share 2|Factory capacity use
GDPC1,GDPC96,ROUTPUT|index 5|Real GDP
HWI|price 2|Help wanted
HWIURATIO|price 2|Help wanted per jobless person
CLF16OV|index 5|Labour force
CE16OV|index 5|Household employment
UNRATE|share 2|Unemployment rate
CIVPART|share 2|Participation rate
UEMPMEAN|price 2|Mean weeks out of work
UEMPLT5|price 5|Jobless under 5 weeks
UEMP5TO14|price 5|Jobless 5 to 14 weeks
UEMP15OV|price 5|Jobless 15 weeks or more
UEMP15T26|price 5|Jobless 15 to 26 weeks
UEMP27OV|price 5|Jobless 27 weeks or more
CLAIMSx|price 5|New jobless claims
PAYEMS|index 5|Payrolls
USGOOD|index 5|Jobs in goods
CES1021000001|index 5|Jobs in mining
USCONS|index 5|Jobs in construction
MANEMP|index 5|Jobs in manufacturing
DMANEMP|index 5|Jobs in durables
NDMANEMP|index 5|Jobs in nondurables
SRVPRD|index 5|Jobs in services
USTPU|index 5|Jobs in trade, transport and utilities
USWTRADE|index 5|Jobs in wholesale
USTRADE|index 5|Jobs in retail
USFIRE|index 5|Jobs in finance
USGOVT|index 5|Jobs in government
CES0600000007|price 1|Weekly hours in goods
AWOTMAN|price 2|Factory overtime hours
AWHMAN|price 1|Weekly factory hours
NAPMEI|share 1|Purchasing managers: jobs
CES0600000008|index 6|Hourly pay in goods
CES2000000008|index 6|Hourly pay in construction
CES3000000008|index 6|Hourly pay in manufacturing
HOUST|price 4|Housing starts
HOUSTNE|price 4|Housing starts, Northeast
HOUSTMW|price 4|Housing starts, Midwest
HOUSTS|price 4|Housing starts, South
HOUSTW|price 4|Housing starts, West
PERMIT|price 4|Building permits
PERMITNE|price 4|Building permits, Northeast
PERMITMW|price 4|Building permits, Midwest
PERMITS|price 4|Building permits, South
PERMITW|price 4|Building permits, West
DPCERA3M086SBEA|index 5|Real consumer spending
CMRMTSPLx|index 5|Real business sales
RETAILx|index 5|Retail sales
NAPM|share 1|Purchasing managers' index
NAPMNOI|share 1|Purchasing managers: orders
NAPMSDI|share 1|Purchasing managers: deliveries
NAPMII|share 1|Purchasing managers: inventories
ACOGNO|index 5|Orders for consumer goods
AMDMNOx|index 5|Orders for durables
ANDENOx|index 5|Orders for capital goods
AMDMUOx|index 5|Backlog of durables
BUSINVx|index 5|Business inventories
ISRATIOx|price 2|Inventories over sales
UMCSENTx|price 2|Consumer sentiment
M1SL|index 6|M1 money
M2SL|index 6|M2 money
M2REAL|index 5|Real M2 money
AMBSL,BOGMBASE|index 6|Monetary base
TOTRESNS|index 6|Bank reserves
NONBORRES|balance 2|Unborrowed bank reserves
BUSLOANS|index 6|Business loans
REALLN|index 6|Property loans
NONREVSL|index 6|Consumer instalment credit
CONSPI|price 2|Consumer credit over income
MZMSL|index 6|Zero-maturity money
DTCOLNVHFNM|index 6|Car loans
DTCTHFNM|index 6|Finance companies' consumer loans
INVEST|index 6|Banks' securities
FEDFUNDS|rate 2|Federal funds rate
CP3Mx|rate 2|3-month commercial paper rate
TB3MS|rate 2|3-month Treasury rate
TB6MS|rate 2|6-month Treasury rate
GS1|rate 2|1-year Treasury yield
GS5|rate 2|5-year Treasury yield
GS10|rate 2|10-year Treasury yield
AAA|rate 2|Aaa bond yield
BAA|rate 2|Baa bond yield
COMPAPFFx|balance 1|Commercial paper less funds rate
TB3SMFFM|balance 1|3-month rate less funds rate
TB6SMFFM|balance 1|6-month rate less funds rate
T1YFFM|balance 1|1-year yield less funds rate
T5YFFM|balance 1|5-year yield less funds rate
T10YFFM|balance 1|10-year yield less funds rate
AAAFFM|balance 1|Aaa yield less funds rate
BAAFFM|balance 1|Baa yield less funds rate
TWEXMMTH,TWEXAFEGSMTHx|price 5|Trade-weighted dollar
EXSZUSx|price 5|Swiss francs per dollar
EXJPUSx|price 5|Yen per dollar
EXUSUKx|price 5|Dollars per pound
EXCAUSx|price 5|Canadian dollars per dollar
WPSFD49207,PPIFGS|index 6|Producer prices, finished goods
WPSFD49502,PPIFCG|index 6|Producer prices, consumer goods
WPSID61,PPIITM|index 6|Producer prices, intermediate goods
WPSID62,PPICRM|index 6|Producer prices, raw materials
OILPRICEx|price 6|Oil price
PPICMM|index 6|Producer prices, metals
NAPMPRI|share 1|Purchasing managers: prices
CPIAUCSL|index 6|Consumer prices
CPILFESL|index 6|Core consumer prices
CPIAPPSL|index 6|Consumer prices, clothing
CPITRNSL|index 6|Consumer prices, transport
CPIMEDSL|index 6|Consumer prices, medical care
CUSR0000SAC|index 6|Consumer prices, goods
CUSR0000SAD,CUUR0000SAD|index 6|Consumer prices, durables
CUSR0000SAS|index 6|Consumer prices, services
CPIULFSL|index 6|Consumer prices less food
CUSR0000SA0L2,CUUR0000SA0L2|index 6|Consumer prices less shelter
CUSR0000SA0L5|index 6|Consumer prices less medical care
PCEPI|index 6|PCE prices
PCEPILFE|index 6|Core PCE prices
DDURRG3M086SBEA|index 6|PCE prices, durables
DNDGRG3M086SBEA|index 6|PCE prices, nondurables
DSERRG3M086SBEA|index 6|PCE prices, services
S&P 500|price 5|S&P 500 share prices
S&P: indust|price 5|S&P industrial share prices
S&P div yield|rate 2|S&P dividend yield
S&P PE ratio|price 5|S&P price-earnings ratio
VXOCLSx,VIXCLSx|price 1|Stock market volatility
"""


@cache
def fred_series() -> dict[str, tuple[About, int]]:
    """FRED-MD marks a spliced series with an x, which FRED's own name for it lacks. Both are here."""
    known = {}
    for line in _SERIES.strip().splitlines():
        names, kind_and_code, label = line.split("|")
        kind, code = kind_and_code.split()
        about = About(KINDS[KINDS.index(kind)], label=label)
        for name in names.split(","):
            known[name] = known[name.removesuffix("x")] = about, int(code)
    return known
