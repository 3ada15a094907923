"""The AR estimators, by the names that `estimator` takes."""

from toepsolve.models.ar.estimators.base import Estimator
from toepsolve.models.ar.estimators.burg import Burg
from toepsolve.models.ar.estimators.covariance import Covariance, ModifiedCovariance
from toepsolve.models.ar.estimators.yule_walker import YuleWalker

ESTIMATORS: dict[str, type[Estimator]] = {
    "yule-walker": YuleWalker,
    "burg": Burg,
    "covariance": Covariance,
    "modified-covariance": ModifiedCovariance,
}
