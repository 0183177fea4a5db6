"""How numba turns an entry, and the kernels that it calls, into machine code.

Left to itself, numba optimises and assembles every function, and then again inside each of its callers. Here
a kernel is only translated to LLVM's code, and all that an entry needs is optimised once. That takes numba's
inner classes, which is why pyproject.toml bounds its version. No module outside `compute` uses them.
"""

from __future__ import annotations

import gc
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, lowering, typed_passes, untyped_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.np import arrayobj

from slpattern.compute.intrinsics import element_pointer

Result = Any  # numba's CompileResult
# NaN and infinity keep their meaning: a failed fit must fail its comparisons.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


def compile_entry(function: Callable[..., Any], arguments: tuple[types.Type, ...]) -> Result:
    """Machine code that Python can call, and that runs without the GIL."""
    flags = _flags()
    flags.release_gil = True
    with global_compiler_lock, _no_garbage_collection():
        return _compile(function, arguments, flags, _Program)


def kernel_type(
    function: Callable[..., Any],
    convert: Callable[[tuple[types.Type, ...]], tuple[types.Type, ...]],
    inline: bool,
) -> types.Function:
    """What compiled code sees of a kernel. `convert` gives the types that a call's arguments are cast to."""
    translated: dict[tuple[types.Type, ...], Result] = {}

    def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
        result = translated[called.args]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, called, values)

    class Template(AbstractTemplate):
        key = function

        def generic(self, given: tuple[types.Type, ...], keywords: Any) -> Any:
            if keywords:
                raise TypeError(f"{function.__name__} is a kernel, and takes its arguments by position")
            arguments = convert(tuple(map(types.unliteral, given)))
            if arguments not in translated:
                flags = _flags()
                flags.no_compile = flags.no_cpython_wrapper = True
                flags.forceinline = inline
                translated[arguments] = _compile(function, arguments, flags, _Part)
                cpu_target.target_context.insert_func_defn([(call, function, arguments)])
            return translated[arguments].signature

    return types.Function(Template)


def _flags() -> compiler.Flags:
    """Kernels never allocate, so they need no reference counts, which would cost more than their work."""
    flags = compiler.Flags()
    flags.nrt, flags.no_cfunc_wrapper = False, True
    flags.error_model, flags.fastmath = "numpy", FastMathOptions(_FAST_MATH)
    return flags


def _compile(function: Callable[..., Any], arguments: Any, flags: compiler.Flags, kind: type) -> Result:
    library = kind(cpu_target.target_context.codegen(), function.__qualname__)
    library.enable_object_caching()
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library, _Compiler)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """numba makes millions of small objects, and looking through them again and again takes a
    fifth of the time.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Part(codegen.JITCodeLibrary):
    """The code of one kernel, as it was translated."""

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def _ensure_finalized(self) -> None:
        pass


class _Program(_Part):
    """An entry with all its kernels."""

    def _ensure_finalized(self) -> None:
        if not self._finalized:
            self.finalize()

    def finalize(self) -> None:
        module = self._final_module
        exported = {function.name for function in module.functions if function.name.startswith("_ZN7cpython")}
        for library in _needed_by(self, {}):
            ours = isinstance(library, _Part)
            module.link_in(
                library._final_module if ours else library._get_module_for_linking(), preserve=True
            )
        for function in module.functions:  # what nothing else can call is free to be merged and specialised
            if not function.is_declaration and function.name not in exported:
                function.linkage = binding.Linkage.internal
        passes, builder = self._codegen._module_pass_manager(opt=2, slp_vectorize=False)
        passes.run(module, builder)
        self._finalize_final_module()


def _needed_by(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    for other in library._linking_libraries:
        if other not in found:
            found[other] = None
            if isinstance(other, _Part):
                _needed_by(other, found)
    return found


class _Lower(lowering.Lower):
    """Reaches an array's elements directly. A negative index is a fault: it does not count from the end."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, called: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, called)
        return arrayobj.load_item(self.context, self.builder, self.typeof(array.name), pointer)

    def lower_setitem(self, array: Any, index: Any, value: Any, called: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, called)
        kind = self.typeof(array.name)
        return arrayobj.store_item(
            self.context, self.builder, kind, self._cast_var(value, kind.dtype), pointer
        )

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """A complex number times a real one takes two products, not four."""
        operands = sorted((expression.lhs, expression.rhs), key=lambda each: not self._is_complex(each))
        if operation not in (operator.mul, operator.imul) or [*map(self._is_complex, operands)] != [
            True,
            False,
        ]:
            return super().lower_binop(result, expression, operation)
        product = self.context.make_complex(self.builder, result, self._cast_var(operands[0], result))
        factor = self._cast_var(operands[1], result.underlying_float)
        product.real, product.imag = (
            self.builder.fmul(part, factor) for part in (product.real, product.imag)
        )
        return product._getvalue()

    def _is_complex(self, variable: Any) -> bool:
        return isinstance(self.typeof(variable.name), types.Complex)

    def _element(self, array: Any, index: Any) -> Any:
        kind, index_type = self.typeof(array.name), self.typeof(index.name)
        parts = list(index_type) if isinstance(index_type, types.BaseTuple) else [index_type]
        whole = isinstance(kind, types.Array) and len(parts) == kind.ndim
        if not (whole and all(isinstance(part, types.Integer) for part in parts)):
            return None
        array, index = self.loadvar(array.name), self.loadvar(index.name)
        return element_pointer(self.context, self.builder, (kind, index_type), (array, index))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name = "slpattern_lowering"
    lowering_class = _Lower


class _Compiler(compiler.CompilerBase):
    """Only the passes that plain loops over numbers need."""

    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("slpattern")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(each)
        manager.finalize()
        return [manager]
