import pyarrow as pa
from pyspark.sql import functions as F

from tagmill.spark.mentions import normal_name


def test_names_are_lower_case_words(spark):
    names = {
        "#NewYork": "new york",
        "new york": "new york",
        "New\u00a0\n York": "new york",
        **{f"New{space}York": "new york" for space in ("  ", *"\t\n\v\f\r")},
        "@NYCMarathon": "nyc marathon",
        "@Nora_Haddad_": "nora haddad",
        "#SãoPaulo": "são paulo",
        "#G20Summit": "g20 summit",
        "#MPs": "mps",
        "McDonald’s": "mcdonald's",
        "C#": "c#",
        "ΑΘΗΝΑ": "αθηνα",
    }
    texts = spark.createDataFrame(pa.table({"text": list(names)}))
    assert dict(texts.select("text", normal_name(F.col("text"))).collect()) == names
