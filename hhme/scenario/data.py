"""A scenario's [population] and [mixing] tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    Strict,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from hhme.errors import concerning

if TYPE_CHECKING:
    from hhme.describe.mixing import Mixing
    from hhme.describe.population import Population

Amount = Annotated[float, Strict(), Field(ge=0, allow_inf_nan=False)]
Share = Annotated[Amount, Field(le=1)]
Whole = Annotated[int, Strict(), Field(ge=0)]
Switch = Annotated[bool, Strict()]


def _text_or(other: Any) -> WrapValidator:
    """Check a value that is not text as `other` alone. A plain union reports a fault per branch."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        return (
            handler(value) if isinstance(value, str) else TypeAdapter(other).validate_python(value)
        )

    return WrapValidator(check)


FileOrList = Annotated[str | list[Amount], _text_or(list[Amount])]
FileOrMatrix = Annotated[str | list[list[Amount]], _text_or(list[list[Amount]])]
SettingMatrices = Annotated[dict[str, FileOrMatrix], Field(min_length=1)]


def _one_or_by_setting(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    form: Any = SettingMatrices if isinstance(value, dict) else FileOrMatrix
    return TypeAdapter(form).validate_python(value)


Outside = Annotated[FileOrMatrix | SettingMatrices, WrapValidator(_one_or_by_setting)]
Sheets = Annotated[str | dict[str, str], _text_or(dict[str, str])]


def _key(description: str) -> Any:
    return Field(None, description=description)


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


class Split(_Table):
    """Members of a class who move, each independently, to a new last class."""

    source: str = Field(alias="from", description="The class to split.")
    to: str = Field(description="The new class.")
    probability: Share = Field(description="The chance that a member moves.")


class _DataTable(_Table):
    FILE_KEYS: ClassVar[tuple[str, ...]]


class PopulationTable(_DataTable):
    """Who lives with whom."""

    FILE_KEYS = ("file", "shares", "pyramid")

    name: str | None = _key('A built-in population: "england-wales-2011".')
    file: str | None = _key("Compositions, household sizes or people, as CSV, TSV or xlsx.")
    sizes: list[Amount] | None = _key("Households of sizes 1, 2, ..., in place of a file.")
    shares: FileOrList | None = _key("The distribution, if file only lists the compositions.")
    classes: list[str] | None = _key("Picks the class columns by name, or names them in order.")
    counts: Literal["households", "people"] | None = _key("What the last column counts.")
    ages: list[Whole] | None = _key("The youngest age of each class, such as [0, 20, 65].")
    roles: dict[str, Any] | None = _key('The roles of columns: {NP = "size", moe = "ignored"}.')
    select: dict[str, Any] | None = _key('The rows to keep: {geo = "UK", year = 2021}.')
    share_column: str | None = _key("The column with the share, count or weight of households.")
    household_column: str | None = _key("With a row for each person: the household id.")
    age_column: str | None = _key("With a row for each person: the age in years.")
    sheet: str | None = _key("The sheet of file, in a workbook.")
    shares_sheet: str | None = _key("The sheet of shares, in a workbook.")
    header: Switch | None = _key("Whether the first row is a header. Found out by default.")
    decimal: Literal[".", ","] | None = _key("The decimal mark, if the numbers leave it open.")
    encoding: str | None = _key('The code page of a file that is not Unicode, such as "cp1251".')
    country: str | None = _key("Make synthetic compositions from sizes and this country's ages.")
    pyramid: FileOrList | None = _key("Make synthetic compositions from sizes and these ages.")
    year: Whole | None = _key("The year of the pyramid; 2020 for a country by default.")
    adults: list[str] | None = _key("The classes of which a synthetic household has a member.")
    people: Annotated[Amount, Field(gt=0)] | None = _key(
        "The head count, for numbers of people beside shares."
    )
    max_size: Whole | None = _key("Drop households above this size.")
    keep_people: Share | None = _key("Drop the largest households, keeping this share of people.")
    merge: dict[str, list[str]] | None = _key("Classes to join: {new name = [old names]}.")
    split: list[Split] | None = _key("Classes to split, after merging: [{from, to, probability}].")


class MixingTable(_DataTable):
    """Who meets whom."""

    FILE_KEYS = ("home", "outside", "all", "pyramid")

    name: str | None = _key('Built-in contacts: "uk", for children and adults.')
    home: FileOrMatrix | None = _key("Contacts at home: a matrix or a file. The row gets infected.")
    outside: Outside | None = _key("Contacts outside: a matrix or a file, or one for each setting.")
    all: FileOrMatrix | None = _key("Contacts in all places. Outside is then all minus home.")
    country: str | None = _key("Picks a sheet, rows or a column, and supplies what is not given.")
    pyramid: FileOrList | None = _key("People by age, to aggregate matrices with.")
    year: Whole | None = _key("The year of the pyramid; 2020 for a country by default.")
    roles: dict[str, Any] | None = _key('The roles of columns: {m_est = "contacts"}.')
    select: dict[str, Any] | None = _key('The rows to keep: {pyramid = {geo = "UK"}}.')
    age_cutoff: Whole | None = _key("Leave people of this age and above out of the pyramid.")
    ages: list[Whole] | None = _key("The youngest age of each of the population's classes.")
    inherit: dict[str, str] | None = _key("Classes split from others: {class = its parent}.")
    classes: list[str] | None = _key("The class of each row of a matrix without labels.")
    bands: list[Whole] | None = _key("The youngest age of each row of a matrix without labels.")
    orientation: Literal["rows", "columns"] | None = _key(
        'Whether one person\'s contacts are a row ("rows", the default) or a column.'
    )
    reciprocal: Switch | None = _key("Even out the contacts between each pair of classes.")
    sheet: Sheets | None = _key(
        "The matrices' sheet, or one for each key: {home = ..., all = ...}."
    )
    header: Switch | None = _key("Whether the matrices have a header. Found out by default.")
    decimal: Literal[".", ","] | None = _key("The decimal mark, if the numbers leave it open.")
    encoding: str | None = _key('The code page of a file that is not Unicode, such as "cp1251".')
    per_housemate: Switch | None = _key("Divide home by the mean number of such housemates.")
    home_groups: dict[str, list[str]] | None = _key("Classes whose cases are tracked together.")


_AFTER_READING = {"per_housemate": None, "home_groups": None}


def load_data(
    population: PopulationTable, mixing: MixingTable | None, folder: Path
) -> tuple["Population", "Mixing"]:
    """The population and its contacts. Paths are relative to `folder`."""
    # NumPy stays unloaded until the tables are known to be valid.
    from hhme.scenario.data_loading import load

    if mixing is None:
        return load(population, None, folder)
    to_read = mixing.model_copy(update=_AFTER_READING)
    households, contacts = load(
        population, to_read if to_read.model_dump(exclude_none=True) else None, folder
    )
    with concerning("mixing"):
        if mixing.per_housemate:
            contacts = contacts.per_housemate(households)
        if mixing.home_groups is not None:
            contacts = contacts.ordered(households.classes).with_home_groups(mixing.home_groups)
    return households, contacts
