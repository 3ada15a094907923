"""The AR estimators, by the names that `estimator` takes."""

from toepsolve.models.burg import Burg
from toepsolve.models.covariance import Covariance, ModifiedCovariance
from toepsolve.models.fitting import Estimator
from toepsolve.models.yule_walker import YuleWalker

ESTIMATORS: dict[str, type[Estimator]] = {
    "yule-walker": YuleWalker,
    "burg": Burg,
    "covariance": Covariance,
    "modified-covariance": ModifiedCovariance,
}
