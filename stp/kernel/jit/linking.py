"""Translating each of the kernel's inner functions once, and linking them into the entry points.

`numba.njit` would optimise each of them and make machine code for it, together with all that it calls, and once more
for every constant or narrower integer that it is given. Here each is translated once, for the types in its annotations.
Only an `EntryPoint` is optimised and made into machine code.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from stp.kernel.jit.struct import numba_type


def register(function: Callable[..., Any], counts_references: bool, is_inlined: bool) -> None:
    """Lets compiled code call the function."""

    @cache
    def hints() -> list[Any]:
        return [hint for name, hint in get_type_hints(function).items() if name != "return"]

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.nrt, flags.forceinline, flags.error_model = counts_references, is_inlined, "numpy"
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _ForLinking(target.codegen(), function.__name__)
        return compiler.compile_extra(cpu_target.typing_context, target, function, arguments, None, flags, {}, library)

    def signature(_: object, given: tuple[Any, ...], keywords: object) -> Any:
        return translated(tuple(_widened(*pair) for pair in zip(given, hints(), strict=True))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translated(tuple(signature.args))
        library, called = context.active_code_library, [result.library, *result.library.needed]
        if not isinstance(library, _ForLinking):
            library._linking_libraries[:] = [one for one in library._linking_libraries if one not in called]  # noqa: SLF001
        context.add_linking_libs(called)
        return context.call_internal(builder, result.fndesc, signature, arguments)

    template = type(function.__name__, (AbstractTemplate,), {"key": staticmethod(function), "generic": signature})
    infer_global(function, types.Function(template))
    lower_builtin(function, types.VarArg(types.Any))(call)  # type: ignore[attr-defined]


@cache
def _widened(given: Any, hint: Any) -> Any:
    is_whole = unliteral(given) in types.signed_domain
    if is_whole and isinstance(hint, TypeVar):
        return numba_type(int)
    if is_whole and hint in (int, float):
        return numba_type(hint)
    if hasattr(hint, "_fields") and set(get_type_hints(hint).values()) <= {int, float, bool}:
        return numba_type(hint)
    return unliteral(given)


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """It only lists what it calls. The `EntryPoint` then links each of those once, and not once for every caller."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.needed: dict[Any, None] = {}

    def add_linking_library(self, library: Any) -> None:
        self.needed.pop(library, None)  # it must follow its last caller, or the linker would drop it as unused
        self.needed[library] = None

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
