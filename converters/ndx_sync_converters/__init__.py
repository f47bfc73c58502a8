"""Lab files to NWB. The interfaces load on first use, as they bring NeuroConv with them."""

from typing import TYPE_CHECKING, Any

from ndx_sync.support.versions import VERSION
from ndx_sync_converters.session.conversion import convert
from ndx_sync_converters.session.scanning import scan

if TYPE_CHECKING:
    from ndx_sync_converters.faces.interfaces import NeuralynxInterface, WholeCellInterface
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        from ndx_sync_converters.faces import interfaces

        return getattr(interfaces, name)


__version__ = VERSION  # SpikeInterface records it with a recording
__all__ = ["NeuralynxInterface", "WholeCellInterface", "convert", "scan"]
