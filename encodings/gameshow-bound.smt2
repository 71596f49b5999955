; the first bound step against multi(A [ parity ], P>=5/6 [ F "bike" ], P>=1/2 [ F "board" ])
; state 0 = start; choices 0 = pair1, 1 = pair2
; state 1 = first; choices 2 = green, 3 = red
; state 2 = second; choices 4 = green, 5 = red
; state 3 = board; choices 6 = stay
; state 4 = bike; choices 7 = stay
; state 5 = both; choices 8 = stay
(set-logic QF_LRA)
(declare-fun m_0 () Real)
(declare-fun m_1 () Real)
(declare-fun w_0 () Real)
(declare-fun w_1 () Real)
(declare-fun w_2 () Real)
(assert (<= 0.0 m_0))
(assert (<= 0.0 m_1))
(assert (<= 0.0 w_0))
(assert (<= 0.0 w_1))
(assert (<= 0.0 w_2))
(assert (<= 0.0 (- w_0 w_1)))
(assert (<= 0.0 (- w_0 w_2)))
(assert (<= 0.0 (- w_1 m_1)))
(assert (<= 0.0 (- w_1 (+ (* (/ 1 2) m_0) (* (/ 1 6) m_1) (* (/ 1 2) w_1)))))
(assert (<= 0.0 (- w_2 (+ (* (/ 2 3) m_0) (* (/ 2 3) m_1)))))
(assert (<= 0.0 (- w_2 (+ (* (/ 1 6) m_0) (* (/ 1 2) m_1) (* (/ 1 2) w_2)))))
(assert (<= 0.0 (+ (* (/ 5 6) m_0) (* (/ 1 2) m_1) (* (- 1.0) w_0))))
(assert (<= 1.0 (+ (+ (* (/ 5 6) m_0) (* (/ 1 2) m_1) (* (- 1.0) w_0)) (- w_0 w_1) (- w_0 w_2) (- w_1 m_1) (- w_1 (+ (* (/ 1 2) m_0) (* (/ 1 6) m_1) (* (/ 1 2) w_1))) (- w_2 (+ (* (/ 2 3) m_0) (* (/ 2 3) m_1))) (- w_2 (+ (* (/ 1 6) m_0) (* (/ 1 2) m_1) (* (/ 1 2) w_2))) w_0 w_1 w_2)))
(check-sat)
