"""Text that is not UTF-8 is read as Windows-1252 only where that gives Western words."""

import pytest

WESTERN = """
    Müller; Société Générale; Niccolò Forlì; Françoise Hélène; São João Conceição; Muñoz Ibáñez; Søren Ærø
    Þórður Guðmundsson; Jääskeläinen; Größe; L’Oréal – “Paris”; n°5 m² £100 €uro ½ ® µ; Città È; Œuvre; créée
    Tomáš Novák; Žižka; Šiša; Antònia Güell; Høiby; ÉLÈVE; Müller-Lefèvre; K×lot; ————; 1ª Nº; Ève; «Été»
"""  # noqa: RUF001
FOREIGN = {
    "cp1250": "Dvořák Němec Růžička Jiří Kováč Kočka Łódź Wałęsa Łukasz Michał Kamiński Dąb Petrović",
    "cp1251": "Иванов ООО Счёт-1 КЛИЕНТ",  # noqa: RUF001
    "koi8-r": "Иванов",
    "cp1253": "Παπαδόπουλος",
    "cp932": "山田 東京 田中 テスト やまだ 顧客1 ｶﾌﾞｼｷ",
    "euc-jp": "山田",
    "gbk": "客户",
    "cp949": "고객",
    "cp850": "Société",
}


def accounts(name):
    return f"account,netting\nA,net\n{name},net\n"


@pytest.mark.parametrize("name", [name.strip() for name in WESTERN.strip().replace("\n", ";").split(";")])
def test_a_western_name_is_read_with_a_note(read, name):
    reading = read(accounts(name).encode("cp1252"))
    assert reading.column("account") == ["A", name]
    assert reading.noted("Windows-1252")


@pytest.mark.parametrize(
    ("encoding", "name"), [(e, name) for e, names in FOREIGN.items() for name in names.split()]
)
def test_a_name_in_another_code_page_needs_its_encoding(read, encoding, name):
    content = accounts(name).encode(encoding)
    (problem,) = read(content).problems
    assert (problem.line, "--encoding" in problem.remedy) == (3, True)
    assert read(content, encoding=encoding).column("account") == ["A", name]


def test_the_user_can_insist_on_windows_1252(read):
    assert read(accounts("Jøá").encode("cp1252"), encoding="cp1252").column("account") == ["A", "Jøá"]


def test_a_fix_field_is_held_to_the_same_test(read):
    message = "8=FIX.4.4|9=0|35=AE|571=R|55=KAP|200=202106|75=20210322|32=3|31=1|54=1|1={}|10=000|"
    assert read(message.format("Müller").encode("cp1252")).column("account") == ["Müller"]
    assert "--encoding" in read(message.format("Dvořák").encode("cp1250")).refusal
