"""The texts that stand for no value, in lower case."""

_ERRORS_BY_LANGUAGE = {
    "English": "#n/a #div/0! #value! #ref! #name? #num! #null! #spill! #calc! #field! #blocked! "
    "#connect! #busy! #unknown! #external! #python! #timeout! #getting_data #error! #error",
    "German": "#nv #wert! #bezug! #zahl! #überlauf! #kalk!",
    "French": "#valeur! #nom? #nombre! #nul! #propagation! #epars!",
    "Spanish": "#n/d #¡div/0! #¡valor! #¡ref! #¿nombre? #¡num! #¡nulo! #¡desbordamiento!",
    "Portuguese": "#valor! #nome? #núm! #nulo!",
    "Italian": "#valore! #rif!",
    "Dutch": "#n/b #deel/0! #waarde! #verw! #naam? #getal! #leeg!",
    "Swedish": "#saknas! #division/0! #värdefel! #referens! #namn? #ogiltigt! #skärning!",
    "Danish, Norwegian": "#i/t #værdi! #verdi! #reference! #navn?",
    "Polish": "#n/d! #dziel/0! #arg! #adr! #nazwa? #liczba! #zero!",
    "Russian": "#н/д #дел/0! #знач! #ссылка! #имя? #число! #пусто!",
}
SPREADSHEET_ERRORS = frozenset(
    {text for texts in _ERRORS_BY_LANGUAGE.values() for text in texts.split()}
    | {"#" * width for width in range(3, 256)}  # a column that was too narrow for its number
    | {f"err:{code}" for code in range(501, 541)}  # LibreOffice's
)
MISSING = SPREADSHEET_ERRORS | {
    *(".", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "<na>", "nan", "nat", "null"),
    *("none", "\\n", "unknown"),
}
