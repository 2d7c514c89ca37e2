"""Compile the kernels that the cache lacks."""

from .cache import Binary, Request, cache_folder, keep, say_once, symbol_for
from .compiler.entries import callback_module, kernel_module
from .native.backend import machine_code
from .native.processors import Processor


def built(request: Request, processor: Processor) -> Binary:
    say_once(f"compiling kernels on first use; they are kept in {cache_folder()}")
    symbol = symbol_for(request, processor)
    if request.is_callback:
        text, results = callback_module(request.function, request.types, symbol), ""
    else:
        text, results = kernel_module(request.function, request.types, symbol)
    keep(binary := Binary(symbol, results, machine_code(text, *processor)))
    return binary
