"""The words that tell what a name is and which part of it matters, the usual names of types, and languages."""

ANY, PERSON, PLACE, ORGANISATION, OTHER = range(5)
"""The kinds of entity that the linker tells apart. A type that it does not know is of any kind."""

KINDS = {
    PERSON: "per person people",
    PLACE: "loc location gpe geo-loc place fac facility city country",
    ORGANISATION: "org organization organisation corporation company group sportsteam",
    OTHER: "misc other norp product event creative-work creative_work work_of_art law language movie tvshow",
}

TITLE, RANK, MODIFIER, GENERATION, LEGAL_FORM, ARTICLE, MINOR = (1 << bit for bit in range(7))
FEMININE, PLACE_WORD, GROUP_WORD = (1 << bit for bit in range(7, 10))
MASCULINE, LEADER, LEGISLATOR, PARTICLE, AREA_WORD, COUNTY_WORD, TOWN_WORD = (1 << bit for bit in range(10, 17))
OF, CONJUNCTION = 1 << 17, 1 << 18

ROLES = {
    # What precedes a title is no part of the name either: "former U.S. President Bill Clinton".
    TITLE: """mr mrs ms dr prof professor president sen sens senator rep reps congressman congresswoman gov governor
        mayor minister chancellor secretary speaker chairman chairwoman ceo ambassador spokesman spokeswoman
        councilman councilwoman commissioner gen lt col sgt capt adm rev mme herr frau señora monsieur madame
        presidente presidenta präsident kanzler kanzlerin bundeskanzler bundeskanzlerin ministro ministre prezydent""",
    # These also start other names, such as General Motors, so only a person loses them.
    RANK: """general justice judge chief captain major colonel lieutenant sergeant admiral officer sheriff detective
        coach sir dame miss premier director leader representative attorney counsel reverend pastor bishop doctor pm""",
    FEMININE: "mrs ms miss dame congresswoman chairwoman spokeswoman councilwoman mme madame frau señora kanzlerin",
    MASCULINE: "mr sir herr monsieur",
    LEADER: "president chancellor minister premier pm presidente präsident kanzler kanzlerin prezydent",
    LEGISLATOR: "sen sens senator rep reps congressman congresswoman speaker",
    PARTICLE: "van von der den de del della di da das dos du la le ten ter al el bin ibn",
    # Beside a place's name, or before "of" and the name, these say which sort of place it is.
    AREA_WORD: "state province gov governor attorney legislature",
    COUNTY_WORD: "county counties parish parishes",
    TOWN_WORD: "city town village mayor",
    OF: "of",
    CONJUNCTION: "and or",
    MODIFIER: "former ex vice deputy acting prime special us house senate majority minority elect",
    GENERATION: "jr sr ii iii iv",
    LEGAL_FORM: """inc incorporated corp corporation co cos company ltd limited llc llp lp plc gmbh ag sa nv bv ab
        asa oyj pty pte kk srl""",
    ARTICLE: "the",
    MINOR: "the of and for on in",
    PLACE_WORD: """county parish township borough city village street st avenue ave road rd drive boulevard highway
        river creek lake valley mountain mountains mount island islands beach bay sea ocean gulf coast province
        district region north south east west northern southern eastern western square airport heights
        basin desert rainforest""",
    GROUP_WORD: """university college school institute academy bank group holdings industries international airlines
        airways motors systems technologies association federation union committee commission council department
        ministry agency administration authority bureau office board party court foundation fund society center
        centre hospital church club fc news times post journal press network exchange services partners capital
        securities insurance energy police army national""",
}

UNSTATED, PLAIN, GENITIVE_S, POLISH = range(4)
"""How a document's language inflects names in Latin script."""

SPOKEN_IN = {
    "ar": "AE BH DZ EG IQ JO KW LB LY MA MR OM PS QA SA SD SY TN YE",
    "da": "DK GL FO",
    "de": "DE AT CH LI LU",
    "es": "ES MX AR BO CL CO CR CU DO EC GQ GT HN NI PA PE PR PY SV UY VE",
    "fr": "FR BE CH CA LU MC BF BJ CD CG CI CM DZ GA GN HT MA MG ML NE SN TD TG TN",
    "hi": "IN",
    "id": "ID",
    "it": "IT CH SM VA",
    "ja": "JP",
    "ko": "KR KP",
    "nb": "NO",
    "nl": "NL BE SR",
    "no": "NO",
    "pl": "PL",
    "pt": "PT BR AO CV GW MZ ST TL",
    "ru": "RU BY KZ KG UA",
    "sv": "SE FI",
    "tr": "TR CY",
    "uk": "UA",
    "zh": "CN TW HK MO SG",
}
