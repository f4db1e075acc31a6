//! Splines against closed forms and against values from SciPy, in both precisions.

macro_rules! suite {
    ($name:ident, $real:ty, $tolerance:expr) => {
        mod $name {
            use scanspline_core::{Basis, Buffers, CurveView, Direction, Error, Surface, SurfaceView};

            type T = $real;

            const CIRCLE_KNOTS: [T; 12] = [0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0, 4.0];
            const RING_KNOTS: [T; 13] = [-1.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0, 5.0, 5.0];
            const SQUARE: [[T; 2]; 8] =
                [[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [-1.0, 1.0], [-1.0, 0.0], [-1.0, -1.0], [0.0, -1.0], [1.0, -1.0]];

            #[track_caller]
            fn close(found: T, expected: f64) {
                let error = (f64::from(found) - expected).abs();
                assert!(error <= $tolerance * expected.abs().max(1.0), "{found} is not {expected}");
            }

            fn weight(i: usize) -> T {
                if i % 2 == 0 { 1.0 } else { T::sqrt(0.5) }
            }

            /// The poles and weights of a profile `(radius, height)` turned about the z axis.
            fn revolve(profile: &[[T; 2]]) -> (Vec<[T; 3]>, Vec<T>) {
                let pole = |i: usize, j: usize| {
                    let ([x, y], [radius, height]) = (SQUARE[i], profile[j]);
                    ([radius * x, radius * y, height], weight(i) * weight(j))
                };
                (0..8).flat_map(|i| (0..profile.len()).map(move |j| pole(i, j))).unzip()
            }

            #[test]
            fn curves_match_scipy() {
                // scipy.interpolate.BSpline(knots, poles, degree)(0.6, nu) for degrees 2 to 7.
                let expected = [
                    [-0.1057513914657, -7.124304267161, 181.0760667904],
                    [-0.1975037949064, 14.49148254343, 172.4405464665],
                    [1.733058362338, 19.77910322656, -44.24477529554],
                    [3.319128233221, 8.785676417961, -178.0630946457],
                    [2.966773742226, -8.188084139655, -166.5705989445],
                    [1.735208747413, -11.49379910268, 9.356409948224],
                ];
                for (degree, expected) in (2..).zip(expected) {
                    let knots = [vec![0.0; degree + 1], vec![0.2, 0.45, 0.45, 0.8], vec![1.0; degree + 1]].concat();
                    let poles: Vec<_> = (0..degree + 5).map(|i| [(i * i * 7 % 11) as T - 5.0]).collect();
                    let jet = CurveView::new(Basis::new(degree, &knots).unwrap(), &poles).unwrap().jet(0.6);
                    close(jet.point[0], expected[0]);
                    close(jet.first[0], expected[1]);
                    close(jet.second[0], expected[2]);
                }
            }

            #[test]
            fn a_surface_matches_scipy() {
                // scipy.interpolate.NdBSpline((knots_u, knots_v), poles, (3, 2))([0.4, 1.25], nu).
                let expected = [
                    [2.372704081633, 2.714795918367, 1.556760204082],
                    [3.459183673469, -3.459183673469, -1.741071428571],
                    [0.1, 4.333333333333, -0.506462585034],
                    [-1.836734693878, 1.836734693878, -11.86224489796],
                    [0.0, 0.0, 3.459183673469],
                    [0.04444444444444, 3.111111111111, 0.9600907029478],
                ];
                let in_u = Basis::new(3, &[0.0, 0.0, 0.0, 0.0, 0.3, 0.7, 1.0, 1.0, 1.0, 1.0]).unwrap();
                let in_v = Basis::new(2, &[-1.0, -1.0, -1.0, 0.5, 2.0, 2.0, 2.0]).unwrap();
                let pole = |k: i32, i: T, j: T| [i + 0.1 * j, j * j - i, (k * k % 7) as T];
                let poles: Vec<_> = (0..24).map(|k| pole(k, (k / 4) as T, (k % 4) as T)).collect();
                let jet = SurfaceView::new([in_u, in_v], &poles).unwrap().jet([0.4, 1.25]);
                let found = [jet.point, jet.du, jet.dv, jet.duu, jet.duv, jet.dvv];
                found.as_flattened().iter().zip(expected.as_flattened()).for_each(|(&a, &b)| close(a, b));
            }

            #[test]
            fn clamped_and_periodic_circles_are_round() {
                let poles: Vec<_> = (0..9).map(|i| SQUARE[i % 8].map(|x| 2.0 * x)).collect();
                let weights: Vec<_> = (0..9).map(weight).collect();
                for basis in [Basis::new(2, &CIRCLE_KNOTS).unwrap(), Basis::periodic(2, &RING_KNOTS).unwrap()] {
                    let count = basis.count();
                    let circle =
                        CurveView::new(basis, &poles[..count]).unwrap().with_weights(&weights[..count]).unwrap();
                    for i in 0..=40 {
                        let jet = circle.jet(i as T / 10.0);
                        close(jet.point[0].hypot(jet.point[1]), 2.0);
                        close(jet.curvature().unwrap(), 0.5);
                        close(jet.normal().unwrap()[0], f64::from(-jet.point[0] / 2.0));
                        let foot = circle.closest(jet.point.map(|x| 3.5 * x));
                        close(foot.distance, 5.0);
                        close(foot.point[1], f64::from(jet.point[1]));
                    }
                }
            }

            #[test]
            fn a_search_crosses_the_seam() {
                let weights: Vec<_> = (0..8).map(weight).collect();
                let basis = Basis::periodic(2, &RING_KNOTS).unwrap();
                let circle = CurveView::new(basis, &SQUARE).unwrap().with_weights(&weights).unwrap();
                let foot = circle.closest_from([4.0, -3.0], 0.5);
                close(foot.point[0], 0.8);
                assert!(foot.parameter > 3.0 && foot.parameter < 4.0);
                close(circle.point(-7.75)[1], f64::from(circle.point(0.25)[1]));
            }

            #[test]
            fn a_sphere_has_its_curvature_and_distances() {
                let (poles, weights) = revolve(&[[0.0, -2.0], [2.0, -2.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]]);
                let meridian = Basis::new(2, &[0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 2.0]).unwrap();
                let bases = [Basis::periodic(2, &RING_KNOTS).unwrap(), meridian];
                let sphere = SurfaceView::new(bases, &poles).unwrap().with_weights(&weights).unwrap();
                for i in 0..50 {
                    let jet = sphere.jet([i as T * 0.37, 0.2 + i as T * 0.032]);
                    let curvatures = jet.curvatures().unwrap();
                    close(curvatures.gaussian, 0.25);
                    curvatures.principal.into_iter().for_each(|curvature| close(curvature, -0.5));
                    (0..3).for_each(|k| close(jet.normal().unwrap()[k], f64::from(jet.point[k] / 2.0)));
                    close(sphere.closest(jet.point.map(|x| 0.25 * x)).distance, 1.5);
                }
                close(sphere.closest([0.0, 0.0, 7.0]).distance, 5.0);
                close(sphere.closest([0.0; 3]).distance, 2.0);
                assert_eq!(sphere.jet([0.3, 0.0]).normal(), None);
            }

            #[test]
            fn a_torus_has_its_curvature_and_distances() {
                let (poles, weights) = revolve(&SQUARE.map(|[x, y]| [3.0 + x, y]));
                let ring = Basis::periodic(2, &RING_KNOTS).unwrap();
                let torus = SurfaceView::new([ring; 2], &poles).unwrap().with_weights(&weights).unwrap();
                for i in 0..60 {
                    let jet = torus.jet([i as T * 0.37, i as T * 0.23]);
                    let radius = f64::from(jet.point[0].hypot(jet.point[1]));
                    close(jet.curvatures().unwrap().gaussian, (radius - 3.0) / radius);
                    close(jet.curvatures().unwrap().mean, -(2.0 * radius - 3.0) / (2.0 * radius));
                    let target = [5.0 * (i as T).sin(), 4.0 * (2.3 * i as T).cos(), 2.0 * (0.7 * i as T).sin()];
                    let expected = ((target[0].hypot(target[1]) - 3.0).hypot(target[2]) - 1.0).abs();
                    close(torus.closest(target).distance, f64::from(expected));
                }
            }

            #[test]
            fn an_owner_refines_until_it_is_full() {
                let linear = Basis::new(1, &[0.0, 0.0, 1.0, 1.0]).unwrap();
                let corners = [[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 4.0]];
                let saddle = SurfaceView::new([linear; 2], &corners).unwrap();
                let mut owner = Surface::<T, 8, 6>::try_from(saddle).unwrap();
                let (mut knots, mut poles) = ([0.0; 8], [[0.0; 3]; 16]);
                let mut insert = |owner: &mut Surface<T, 8, 6>, direction, t| {
                    owner.insert_knot(direction, t, Buffers { knots: &mut knots, poles: &mut poles, weights: &mut [] })
                };
                assert_eq!(insert(&mut owner, Direction::V, 1.5), Err(Error::OutOfDomain));
                assert_eq!(insert(&mut owner, Direction::V, 0.25), Ok(()));
                assert_eq!(insert(&mut owner, Direction::V, 0.25), Err(Error::Multiplicity));
                assert_eq!(insert(&mut owner, Direction::U, 0.5), Err(Error::Capacity));
                assert_eq!(owner.view().poles()[4], [1.0, 0.25, 1.0]);
                close(owner.view().point([0.5, 0.6])[2], 1.2);
                assert_eq!(Surface::<T, 8, 3>::try_from(saddle), Err(Error::Capacity));
                assert_eq!(saddle.with_weights(&[1.0, 0.0, 1.0, 1.0]), Err(Error::Weight));
                assert_eq!(SurfaceView::new([linear; 2], &corners[1..]), Err(Error::Count));
            }

            #[test]
            fn numbers_that_are_not_finite_cause_no_panic() {
                assert_eq!(Basis::new(1, &[0.0, 0.0, T::NAN, 1.0, 1.0]), Err(Error::KnotOrder));
                assert_eq!(Basis::new(1, &[0.0, 0.0, 1.0, T::INFINITY]), Err(Error::KnotOrder));
                let basis = Basis::new(2, &CIRCLE_KNOTS).unwrap();
                assert_eq!([T::NAN, T::NEG_INFINITY, 1.0, 4.0, T::INFINITY].map(|t| basis.span(t)), [2, 2, 4, 8, 8]);
                let dot = SurfaceView::new([basis; 2], &[[1.0; 3]; 81]).unwrap();
                close(dot.closest([1.0, 1.0, 3.0]).distance, 2.0);
                assert!(dot.closest_from([T::NAN; 3], [T::NAN; 2]).distance.is_nan());
            }
        }
    };
}

suite!(single, f32, 2e-5);
suite!(double, f64, 1e-11);
