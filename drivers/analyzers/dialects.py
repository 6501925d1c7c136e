"""How the SCPI analyzers differ. All commands are for channel 1."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Dialect:
    """A family's commands.

    Attributes:
        setup: What each header is set to before a sweep; "{count}" stands for the number of sweeps.
        optional: The same, for headers that older firmware lacks.
        averaging_trigger: If the instrument lacks this header, each sweep of an average needs a trigger.
        generation: The header that chooses between stepping and ramping, if there is a choice.
        define: Makes a trace called "{name}". Empty where traces have numbers.
        read: Sends the complex data of the selected trace, which measures "{parameter}".
        ratios: Its names for the two switch terms.
    """

    setup: dict[str, str]
    trigger: str
    optional: dict[str, str] = field(default_factory=dict)
    averaging_trigger: str = ""
    generation: str = ""
    dwell: str = ""
    define: str = ""
    catalogue: str = ""
    read: str = ":CALC1:DATA? SDATA"
    ratios: dict[str, str] = field(default_factory=dict)


_ENA = Dialect(
    setup={":FORM:DATA": "REAL", ":TRIG:SOUR": "BUS", ":INIT1:CONT": "ON"},
    trigger=":TRIG:SING",
    optional={":TRIG:AVER": "ON"},
    averaging_trigger=":TRIG:AVER",
    read=":CALC1:DATA:SDAT?",
)
DIALECTS = {
    "pna": Dialect(
        setup={
            ":FORM:DATA": "REAL,64",
            ":SENS1:SWE:MODE": "HOLD",
            ":TRIG:SOUR": "IMM",
            ":SENS1:SWE:GRO:COUN": "{count}",
        },
        trigger=":SENS1:SWE:MODE GRO",
        optional={":SENS1:AVER:MODE": "SWE"},
        generation=":SENS1:SWE:GEN",
        dwell=":SENS1:SWE:DWEL",
        define=":CALC1:PAR:EXT '{name}','{parameter}'",
        catalogue=":CALC1:PAR:CAT:EXT?",
        ratios={"forward": "a2/b2,1", "reverse": "a1/b1,2"},
    ),
    "ena": _ENA,
    "cmt": replace(_ENA, dwell=":SENS1:SWE:POIN:TIME", read=":SENS1:DATA:CORR? {parameter}"),
    "znb": Dialect(
        setup={
            ":FORM:DATA": "REAL,64",
            ":INIT1:CONT": "OFF",
            ":TRIG:SOUR": "IMM",
            ":SENS1:SWE:COUN": "{count}",
        },
        trigger=":INIT1:IMM",
        dwell=":SENS1:SWE:DWEL",
        define=":CALC1:PAR:SDEF '{name}','{parameter}'",
        catalogue=":CALC1:PAR:CAT?",
        ratios={"forward": "A2D1/B2D1", "reverse": "A1D2/B1D2"},
    ),
}
