from .analysis.augmented import parallel_augmented_impedance as parallel_augmented_impedance
from .analysis.augmented import series_augmented_admittance as series_augmented_admittance
from .analysis.gains import PowerGains as PowerGains
from .analysis.gains import power_gains as power_gains
from .analysis.reciprocity import reciprocal_theorems as reciprocal_theorems
from .bench.measuring import measure as measure
from .bench.virtual import simulate as simulate
from .calibration.fixtures import deembed as deembed
from .calibration.model import Calibration as Calibration
from .campaign.demo import run_demo as run_demo
from .campaign.run import Run as Run
from .campaign.run import open_run as open_run
from .campaign.runner import run_campaign as run_campaign
from .errors import InputError as InputError
from .errors import LabrfError as LabrfError
from .errors import LabrfWarning as LabrfWarning
from .errors import NotPassiveError as NotPassiveError
from .files.reader import read_network as read_network
from .files.writer import write_network as write_network

__version__: str
