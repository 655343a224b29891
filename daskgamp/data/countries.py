"""The country that a series' name, label or group marks."""

from collections.abc import Sequence
from functools import cache

# An entry holds a country's ISO 3166 codes in capitals, and then its names.
_COUNTRIES = """
AD/AND/andorra, AE/ARE/united arab emirates, AF/AFG/afghanistan, AG/ATG/antigua and barbuda, AL/ALB/albania,
AM/ARM/armenia, AO/AGO/angola, AR/ARG/argentina, AT/AUT/austria, AU/AUS/australia, AW/ABW/aruba,
AZ/AZE/azerbaijan, BA/BIH/bosnia and herzegovina, BB/BRB/barbados, BD/BGD/bangladesh, BE/BEL/belgium,
BF/BFA/burkina faso, BG/BLG/bulgaria, BH/BAH/bahrain, BI/BDI/burundi, BJ/BEN/benin, BM/BMU/bermuda,
BN/BRN/brunei, BO/BOL/bolivia, BR/BRA/brazil/brasil, BS/BHS/bahamas, BT/BTN/bhutan, BW/BWA/botswana,
BY/BLR/belarus, BZ/BLZ/belize, CA/CAN/canada, CD/COD/congo kinshasa, CF/CAF/central african republic,
CG/COG/congo brazzaville, CH/CHE/switzerland, CI/CIV/cote d ivoire, CL/CHL/chile, CM/CMR/cameroon,
CN/CHN/china, CO/COL/colombia, CR/CRI/costa rica, CU/CUB/cuba, CV/CPV/cape verde, CW/CUW/curacao,
CY/CYP/cyprus, CZ/CZE/czechia/czech republic, DE/DEU/germany, DJ/DJI/djibouti, DK/DNK/denmark,
DM/DMA/dominica, DO/DOM/dominican republic, DZ/DZA/algeria, EC/ECU/ecuador, EE/EST/estonia, EG/EGY/egypt,
ER/ERI/eritrea, ES/ESP/spain, ET/ETH/ethiopia, FI/FIN/finland, FJ/FJI/fiji, FM/FSM/micronesia,
FR/FRA/france, GA/GAB/gabon, GB/GBR/UK/united kingdom/u k, GD/GRD/grenada, GE/GEO/georgia, GH/GHA/ghana,
GL/GRL/greenland, GM/GMB/gambia, GN/GIN/guinea, GQ/GNQ/equatorial guinea, GR/GRC/greece, GT/GUA/guatemala,
GW/GNB/guinea bissau, GY/GUY/guyana, HK/HKG/hong kong, HN/HND/honduras, HR/HRV/croatia, HT/HTI/haiti,
HU/HUN/hungary, ID/IDN/indonesia, IE/IRL/ireland, IL/ISR/israel, IN/IND/india, IQ/IRQ/iraq, IR/IRN/iran,
IS/ISL/iceland, IT/ITA/italy, JM/JAM/jamaica, JO/JOR/jordan, JP/JPN/japan, KE/KEN/kenya, KG/KGZ/kyrgyzstan,
KH/KHM/cambodia, KI/KIR/kiribati, KM/COM/comoros, KN/KNA/st kitts and nevis, KP/PRK/north korea,
KR/KOR/south korea/korea, KW/KWT/kuwait, KY/CYM/cayman islands, KZ/KAZ/kazakhstan, LA/LAO/laos,
LB/LBN/lebanon, LC/LCA/st lucia, LI/LIE/liechtenstein, LK/LKA/sri lanka, LR/LBR/liberia, LS/LSO/lesotho,
LT/LTU/lithuania, LU/LUX/luxembourg, LV/LVA/latvia, LY/LBY/libya, MA/MOR/morocco, MC/MCO/monaco,
MD/MDA/moldova, ME/MNE/montenegro, MG/MDG/madagascar, MH/MHL/marshall islands, MK/MKD/north macedonia,
ML/MLI/mali, MM/MMR/myanmar, MN/MNG/mongolia, MO/MAC/macao, MR/MRT/mauritania, MT/MLT/malta,
MU/MUS/mauritius, MV/MDV/maldives, MW/MWI/malawi, MX/MEX/mexico, MY/MYS/malaysia, MZ/MOZ/mozambique,
NA/NAM/namibia, NE/NER/niger, NG/NGA/nigeria, NI/NIC/nicaragua, NL/NLD/netherlands, NO/NOR/norway,
NP/NPL/nepal, NR/NRU/nauru, NZ/NZL/new zealand, OM/OMN/oman, PA/PAN/panama, PE/PER/peru,
PG/PNG/papua new guinea, PH/PHL/philippines, PK/PAK/pakistan, PL/POL/poland, PR/PRI/puerto rico,
PS/PSE/palestine, PT/PRT/portugal, PW/PLW/palau, PY/PRY/paraguay, QA/QAT/qatar, RO/ROU/romania,
RS/SRB/serbia, RU/RUS/russia/russian federation, RW/RWA/rwanda, SA/SAU/saudi arabia, SB/SLB/solomon islands,
SC/SYC/seychelles, SD/SDN/sudan, SE/SWE/sweden, SG/SGP/singapore, SI/SVN/slovenia,
SK/SVK/slovakia/slovak republic, SL/SLE/sierra leone, SM/SMR/san marino, SN/SEN/senegal, SO/SOM/somalia,
SR/SUR/suriname, SS/SSD/south sudan, ST/STP/sao tome and principe, SV/SLV/el salvador, SY/SYR/syria,
SZ/SZW/eswatini, TD/TCD/chad, TG/TGO/togo, TH/THA/thailand, TJ/TJK/tajikistan, TL/TLS/timor leste,
TM/TKM/turkmenistan, TN/TUN/tunisia, TO/TON/tonga, TR/TUR/turkiye/turkey, TT/TTO/trinidad and tobago,
TV/TUV/tuvalu, TW/TWN/taiwan, TZ/TZA/tanzania, UA/UKR/ukraine, UG/UGA/uganda, US/USA/united states/u s,
UY/URY/uruguay, UZ/UZB/uzbekistan, VC/VCT/st vincent and grenadines, VE/VEN/venezuela,
VN/VNM/vietnam/viet nam, VU/VTU/vanuatu, WS/WSM/samoa, XK/XKK/kosovo, YE/YEM/yemen, ZA/ZAF/south africa,
ZM/ZMB/zambia, ZW/ZWE/zimbabwe, EA/EZ/U2/EMU/EA19/EA20/euro area/eurozone/euro zone,
EU/EU27/EU28/european union
"""


def country_of_code(word: str) -> str | None:
    """Its two-letter code, in any letter case."""
    return _spellings().get(word.upper())


def country_named(words: Sequence[str]) -> tuple[str | None, list[str]]:
    """The first country that is spelt out among lower-case `words`, and the other words."""
    for start in range(len(words)):
        for stop in range(min(start + 5, len(words)), start, -1):
            name = " ".join(words[start:stop])
            if name.islower() and (country := _spellings().get(name)):
                return country, [*words[:start], *words[stop:]]
    return None, list(words)


@cache
def _spellings() -> dict[str, str]:
    entries = (entry.strip().split("/") for entry in _COUNTRIES.split(","))
    return {spelling: entry[0] for entry in entries for spelling in entry}
