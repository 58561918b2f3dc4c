"""How kernels are compiled and cached, and their random numbers."""

import hashlib
import operator
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from llvmlite import binding
from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.typing.templates import infer_global, make_overload_template
from numba.core.untyped_passes import IRProcessing
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])

RandomState = NDArray[np.uint64]


@register_pass(mutates_CFG=False, analysis_only=False)
class _SettleAbsentFields(FunctionPass):  # type: ignore[misc]
    """Settles `argument.field is None` by the types, so that numba drops the branch not taken.

    By itself, it does so only for an argument that is `None` as a whole.
    """

    _name = "settle_absent_fields"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        def definition(value: Any) -> Any:
            return guard(get_definition, state.func_ir, value)

        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                test = assignment.value
                if getattr(test, "op", "") != "binop" or test.fn not in (
                    operator.is_,
                    operator.is_not,
                ):
                    continue
                field = definition(test.lhs)
                owner = definition(field.value) if getattr(field, "op", "") == "getattr" else None
                if isinstance(owner, ir.Arg):
                    fields = state.args[owner.index]
                    is_none = fields[fields.fields.index(field.attr)] == numba.types.none
                    assignment.value = ir.Const(is_none == (test.fn is operator.is_), test.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class _Frugal(Compiler):  # type: ignore[misc]
    """Compiles in a fraction of the time, to code that is as fast.

    numba would optimise a subroutine and make machine code of it, again in each of its callers,
    and unroll its short loops. Here only a kernel links, optimises and emits all that it calls.
    """

    def define_pipelines(self) -> Any:
        state = self.state
        library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
        library.enable_object_caching()
        add_module = library.add_ir_module

        def add_for_size(module: Any) -> None:
            for function in module.functions:
                function.attributes.add("optsize")
            add_module(module)

        library.add_ir_module = add_for_size
        if state.flags.no_cpython_wrapper:
            library.finalize = partial(_finalize_subroutine, library)
        else:
            library.finalize = partial(_finalize_kernel, library)
        state.library = library
        pipelines = super().define_pipelines()
        pipelines[0].add_pass_after(_SettleAbsentFields, IRProcessing)
        pipelines[0].finalize()
        return pipelines


def _finalize_subroutine(library: Any) -> None:
    """Keep its own code for the kernels. numba gets only the variables that it insists on."""
    module = library._shared_module = library._final_module
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == "external":
            function.linkage = "linkonce_odr"
    shared = (str(v) for v in module.global_variables if v.linkage.name == "common")
    library._final_module = binding.parse_assembly("\n".join(shared))
    library._final_module.name, library._final_module.triple = module.name, module.triple
    library.callees, library._linking_libraries = library._linking_libraries, []
    library._optimize_final_module = lambda: None
    type(library).finalize(library)


def _finalize_kernel(library: Any) -> None:
    callees_first: dict[Any, None] = {}

    def visit(callees: list[Any]) -> None:
        for callee in callees:
            if callee not in callees_first:
                visit(getattr(callee, "callees", []))
                callees_first[callee] = None

    def optimise() -> None:
        for function in library._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"  # so that what is inlined everywhere can go
        type(library)._optimize_final_module(library)

    visit(library._linking_libraries)
    # The linker takes a function only once something calls it.
    library._linking_libraries, library._optimize_final_module = [*callees_first][::-1], optimise
    type(library).finalize(library)


# Kernels never allocate, so they can run without numba's reference counting, which would
# otherwise touch every array of every named tuple at every call.
_OPTIONS = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": _Frugal,
}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder  # numba reads it when it decorates
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder is not None and hasattr(compiled, "_cache"):
        store = compiled._cache
        if os.name == "posix":
            store.save_overload = partial(_in_turn, folder, store.save_overload)
            store.flush = partial(_in_turn, folder, store.flush)
        store.load_overload = partial(_unless_damaged, store.load_overload, store.flush)
    return compiled


def _unless_damaged(load: Callable[..., Any], forget: Callable[[], None], *arguments: Any) -> Any:
    """A crash or a full disk can leave a file empty or cut short. Then it is compiled again."""
    try:
        return load(*arguments)
    except Exception:  # unpickling fails in many ways
        with suppress(OSError):
            forget()
        return None


def _in_turn(folder: str, save: Callable[..., None], *arguments: Any) -> None:
    """Processes that saved two versions of a kernel at once could mix up their files."""
    import fcntl

    with suppress(OSError), Path(folder, "lock").open("w") as lock:
        with suppress(OSError):  # not every file system has locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        save(*arguments)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call. Python still sees it plain."""
    return _callable_from_kernels(function, forceinline=False)


def inlined(function: _Function) -> _Function:
    """A `subroutine` so small or so hot that passing its named tuples would cost too much."""
    return _callable_from_kernels(function, forceinline=True)


def _callable_from_kernels(function: _Function, forceinline: bool) -> _Function:
    """As numba's `register_jitable`, which would compile it again for each sort of caller."""
    compiled = numba.njit(forceinline=forceinline, no_cpython_wrapper=True, **_OPTIONS)(function)
    template = make_overload_template(function, lambda *_: function, {}, False, "never")
    template._get_jit_decorator = lambda _: lambda: lambda _: compiled
    infer_global(function, numba.types.Function(template))
    return function


def view(function: _Function) -> _Function:
    """A `subroutine` that returns part of an array, which only works if pasted into its caller."""
    return numba.njit(inline="always", **_OPTIONS)(function)


@cache
def _cache_folder() -> str | None:
    """A writable folder named after all kernel sources, since numba misses edits to callees."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"hvrp_mip.evaluation.compiler import" in source or path.name.endswith(
            ("arrays.py", "compiler.py")
        ):
            digest.update(source)
    root = os.environ.get("HVRP_MIP_CACHE") or platformdirs.user_cache_dir("hvrp-mip")
    folder = Path(root, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


# numba compiles a function once more for each constant or narrower integer that it is given.
signed = cast(Callable[[Any], int], np.int64)


@inlined
def unsigned(index: int) -> int:
    """An index that compiled code need not test for being negative."""
    return np.uint32(index)  # type: ignore[return-value]


def random_state(*seeds: int) -> RandomState:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(state: RandomState) -> float:
    """A number in [0, 1), by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(state: RandomState, bound: int) -> int:
    return int(uniform(state) * bound)


@inlined
def shuffle(state: RandomState, values: NDArray[Any]) -> None:
    for index in range(len(values) - 1, 0, -1):
        other = below(state, index + 1)
        values[index], values[other] = values[other], values[index]


@inlined
def mixed(digest: np.uint64, value: Any) -> np.uint64:
    """A hash of `value` and of whatever gave `digest`."""
    digest = (digest + np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return digest ^ (digest >> np.uint64(29))
